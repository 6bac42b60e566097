package server_test

import (
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/oauth2-proxy/mockoidc"

	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

const singleSignOn = `[plenum]
oidc_ca_file = %s
oidc_issuer = %s
oidc_client_id = %s
oidc_client_secret_cmd = echo %s
oidc_redirect_url = %s/sso/callback
oidc_scopes = openid profile groups
oidc_groups = {"engineering": {"roles": ["Op", "Opp"], "teams": ["team_a"]}}
`

func TestSingleSignOnBeginsOnOneReplicaAndEndsOnAnother(t *testing.T) {
	t.Parallel()
	routes := http.NewServeMux()
	balancer := httptest.NewTLSServer(routes)
	t.Cleanup(balancer.Close)

	// The provider has the balancer's certificate, which only oidc_ca_file vouches for.
	authority := filepath.Join(t.TempDir(), "ca.pem")
	must(t, os.WriteFile(authority, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: balancer.Certificate().Raw}), 0o600))
	provider, err := mockoidc.NewServer(nil)
	must(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, provider.Start(tls.NewListener(listener, balancer.TLS), balancer.TLS))
	t.Cleanup(func() { must(t, provider.Server.Close()) })

	setup := rig.Setup{
		Config:  fmt.Sprintf(singleSignOn, authority, provider.Issuer(), provider.ClientID, provider.ClientSecret, balancer.URL),
		Catalog: twoTeams, Database: testbed.Database(t), NATS: testbed.NATS(t).URL(),
	}
	log := &recorded{TB: t}
	for _, path := range []string{"/", "/sso/callback"} {
		replica, err := url.Parse(rig.Start(log, setup).URL)
		must(t, err)
		routes.Handle(path, &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(replica); r.SetXForwarded() }})
	}
	log.logged("role=Opp", true)

	browser := balancer.Client()
	browser.Jar, err = cookiejar.New(nil)
	must(t, err)
	visit := func(path string, status int, endsAt, phrase string) {
		t.Helper()
		response, err := browser.Get(balancer.URL + path)
		must(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		must(t, err)
		if response.StatusCode != status || !strings.HasPrefix(response.Request.URL.String(), balancer.URL+endsAt) || !strings.Contains(string(body), phrase) {
			t.Fatalf("%s ended at %s with %s, want %s with %d and %q:\n%s", path, response.Request.URL, response.Status, endsAt, status, phrase, body)
		}
	}

	visit("/", http.StatusOK, "/sign-in", `href="/sso/start?next=`)
	provider.QueueUser(&mockoidc.MockUser{Subject: "1", PreferredUsername: "ada", Groups: []string{"engineering"}})
	visit("/sso/start?next="+url.QueryEscape("/?from=sso"), http.StatusOK, "/?from=sso", "ada")
	visit("/account", http.StatusOK, "/account", "through "+provider.Issuer())

	provider.QueueUser(&mockoidc.MockUser{Subject: "1", PreferredUsername: "ada"})
	visit("/sso/start", http.StatusForbidden, "/sso/callback", "You are in no group that may use Plenum")
	visit("/", http.StatusOK, "/sign-in", "")
	log.logged(provider.ClientSecret, false)
}

func TestAReplicaStartsWhileTheProviderIsDown(t *testing.T) {
	t.Parallel()
	provider := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	t.Cleanup(provider.Close)
	r := rig.Start(t, rig.Setup{Config: fmt.Sprintf(singleSignOn, "", provider.URL, "plenum", "secret", "http://127.0.0.1")})
	wantGet(t, r.URL+"/readyz", "", http.StatusOK)
	if page := wantGet(t, r.URL+"/sso/start", "", http.StatusBadGateway); !strings.Contains(page, "no usable answer") || !strings.Contains(page, `name="password"`) {
		t.Errorf("the page should give the reason, and offer a password:\n%s", page)
	}
}
