package sso_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/oauth2-proxy/mockoidc"

	"github.com/plenum-dispatch/plenum/internal/config"
)

func TestTabsSignInSideBySide(t *testing.T) {
	b := newSite(t).newBrowser()
	const awkward = `/tasks?run_id=a b;"c"&é`
	tabs := map[string]page{awkward: b.start(awkward), "/teams": b.start("/teams"), "": b.start("/" + strings.Repeat("long", 1000))}
	for next, tab := range tabs {
		if cookie := tab.cookies[0]; !strings.HasPrefix(cookie.Name, "__Host-") || !cookie.Secure || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || cookie.MaxAge <= 0 {
			t.Errorf("the cookie is %s", cookie)
		}
		if end := b.get(b.authorize(tab.location, ada("readers"))); end.body != end.session()+" "+next {
			t.Errorf("got %q, want to go on to %q", end.body, next)
		}
	}
}

func TestACallbackWorksOnceAndInItsOwnBrowser(t *testing.T) {
	s := newSite(t)
	own, other := s.newBrowser(), s.newBrowser()
	other.start("/")
	callback := own.authorize(own.start("/").location, ada("readers"))
	other.get(callback).wantRefused(http.StatusBadRequest, "Start again at "+s.front.URL, "no sign-in with this state")
	own.get(callback).session()
	own.get(callback).wantRefused(http.StatusBadRequest, "has expired", "no sign-in with this state")
}

func TestACodeIsBoundToItsSignIn(t *testing.T) {
	s := newSite(t)
	for parameter, cause := range map[string]string{"code_challenge": "invalid_grant", "nonce": "another sign-in's nonce"} {
		b := s.newBrowser()
		address := b.start("/").location
		query := address.Query()
		query.Set(parameter, b.start("/").location.Query().Get(parameter))
		address.RawQuery = query.Encode()
		b.get(b.authorize(address, ada("readers"))).wantRefused(http.StatusBadGateway, "no usable answer", cause)
	}
}

// altered is a user whose ID token is not as the provider would make it.
type altered struct {
	*mockoidc.MockUser
	alter func(*mockoidc.IDTokenClaims)
}

// Claims leaves out the profile and the groups, which only the user's info has.
func (u altered) Claims(_ []string, claims *mockoidc.IDTokenClaims) (jwt.Claims, error) {
	u.alter(claims)
	return claims, nil
}

func TestTheIDTokenIsChecked(t *testing.T) {
	s := newSite(t)
	for cause, alter := range map[string]func(*mockoidc.IDTokenClaims){
		"expected audience":   func(c *mockoidc.IDTokenClaims) { c.Audience = []string{"another client"} },
		"different provider":  func(c *mockoidc.IDTokenClaims) { c.Issuer += "/other" },
		"expired":             func(c *mockoidc.IDTokenClaims) { c.ExpiresAt = jwt.NewNumericDate(time.Now().Add(-time.Hour)) },
		"no subject":          func(c *mockoidc.IDTokenClaims) { c.Subject = "" },
		"about somebody else": func(c *mockoidc.IDTokenClaims) { c.Subject = "other" },
	} {
		s.signIn(altered{ada("admins"), alter}).wantRefused(http.StatusBadGateway, "no usable answer", cause)
	}
}

func TestClaimsThatTheIDTokenLacksAreAskedFor(t *testing.T) {
	s := newSite(t)
	thin := altered{ada("readers"), func(*mockoidc.IDTokenClaims) {}}
	session := s.signIn(thin).session()

	// No answer is not the answer that there are no groups.
	s.meddle.Store(failing(mockoidc.UserinfoEndpoint))
	s.signIn(thin).wantRefused(http.StatusBadGateway, "no usable answer", "ask for the user's info")
	s.wantHolder(session, "user:ada [Viewer] [team_b]")
}

func failing(path string) *meddler {
	return new(meddler(func(w http.ResponseWriter, r *http.Request, provider http.Handler) {
		if r.URL.Path == path {
			provider = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) })
		}
		provider.ServeHTTP(w, r)
	}))
}

func TestSignInWorksOnceTheProviderIsBack(t *testing.T) {
	s := newSite(t)
	s.meddle.Store(failing(mockoidc.DiscoveryEndpoint))
	s.newBrowser().start("/").wantRefused(http.StatusBadGateway, "no usable answer", "discover the provider")
	s.meddle.Store(failing(mockoidc.JWKSEndpoint))
	s.signIn(ada("readers")).wantRefused(http.StatusBadGateway, "no usable answer", "verify the ID token")
	s.meddle.Store(nil)
	s.signIn(ada("readers")).session()
}

func TestTheProviderMayDecline(t *testing.T) {
	b := newSite(t).newBrowser()
	answer := url.Values{"state": {b.start("/").location.Query().Get("state")}, "error": {"access_denied"}}
	b.get(b.front.URL+config.OIDCCallbackPath+"?"+answer.Encode()).wantRefused(http.StatusForbidden, "did not sign you in", "access_denied")
}

func TestAWrongClientSecretIsNotRepeated(t *testing.T) {
	const secret = "hunter2"
	s := newSite(t, func(settings *config.OIDC) { settings.ClientSecret = secret })
	end := s.signIn(ada("readers"))
	end.wantRefused(http.StatusBadGateway, "no usable answer", "invalid_client")
	if said := end.body + s.auditLog()[0].Detail; strings.Contains(said, secret) {
		t.Errorf("the secret is in %q", said)
	}
}
