//go:build browser

package console_test

import (
	"fmt"
	"html"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/oauth2-proxy/mockoidc"

	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// Only a browser withholds cookies from a visitor who comes back from another
// site. To it, localhost and 127.0.0.1 are two sites.
func TestBrowserSignsInAtAProviderOnAnotherSite(t *testing.T) {
	t.Parallel()
	provider := startProviderWithConsent(t)
	provider.QueueUser(&mockoidc.MockUser{Subject: "1", PreferredUsername: "team_a_member", Groups: []string{"a"}})
	address := testbed.FreeAddress(t)
	s := site{rig.Start(t, rig.Setup{Catalog: twoTeams, Environ: []string{"AIRFLOW__PLENUM__LISTEN=" + address}, Config: fmt.Sprintf(`[plenum]
oidc_issuer = %s
oidc_client_id = %s
oidc_client_secret = %s
oidc_redirect_url = http://%s/sso/callback
oidc_scopes = openid profile groups
oidc_groups = {"a": {"roles": ["Op"], "teams": ["team_a"]}}
`, provider.Issuer(), provider.ClientID, provider.ClientSecret, address)}), t}

	b := s.openTab()
	b.open("/dags")
	b.follow("Sign in with single sign-on")
	if host := evaluate[string](b, `location.hostname`); host != "localhost" {
		t.Fatalf("the provider is at %s", host)
	}
	b.follow("Allow")
	b.shows("team_a_member", "team_a_etl", "!team_b_report")
	b.follow("team_a_etl")
	b.follow("Pause Dag")
	b.shows("Unpause Dag")
}

// startProviderWithConsent has a page of its own to click on, as real ones do.
// Behind redirects alone, the visitor would never have left the console's site.
func startProviderWithConsent(t *testing.T) *mockoidc.MockOIDC {
	provider, err := mockoidc.NewServer(nil)
	must(t, err)
	must(t, provider.AddMiddleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == mockoidc.AuthorizationEndpoint && !r.URL.Query().Has("allowed") {
				fmt.Fprintf(w, `<!doctype html><a href="%s&amp;allowed">Allow</a>`, html.EscapeString(r.URL.String()))
				return
			}
			next.ServeHTTP(w, r)
		})
	}))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, provider.Start(listener, nil))
	provider.Server.Addr = strings.Replace(provider.Server.Addr, "127.0.0.1", "localhost", 1)
	t.Cleanup(func() { must(t, provider.Server.Close()) })
	return provider
}
