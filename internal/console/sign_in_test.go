package console_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/console"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestSigningInReturnsToThePageAndSigningOutEndsTheSession(t *testing.T) {
	s := start(t, twoTeams)
	s.setPassword("team_a_viewer")
	v := s.stranger()
	v.get("/?window=24h").at("/sign-in?next=%2F%3Fwindow%3D24h").is(200, "admin.token", `value="/?window=24h"`).without("single sign-on")
	v.post("/sign-in", "username", "team_a_viewer", "password", "a wrong guess").
		is(401, "The username or the password is wrong.", `value="team_a_viewer"`).without("a wrong guess")
	v.post("/sign-in", "username", "team_a_viewer", "password", password, "next", "/?window=24h").at("/?window=24h").is(200, "team_a_viewer")

	if entry := rig.Call[api.List[api.AuditEntry]](s.Rig, http.MethodGet, "/audit", nil, nil).Items[0]; entry.Caller != "user:team_a_viewer" || entry.Address != "127.0.0.1" {
		t.Errorf("the sign-in was logged as %+v", entry)
	}

	address, err := url.Parse(s.URL)
	must(t, err)
	cookies := v.client.Jar.Cookies(address)
	v.post("/sign-out").at("/sign-in")
	v.client.Jar.SetCookies(address, cookies)
	v.get("/").at("/sign-in?next=%2F")
}

func TestATokenSignsInUntilItIsRevoked(t *testing.T) {
	s := start(t, twoTeams)
	s.stranger().post("/sign-in", "token", "not-a-token").is(401, "The token is unknown, expired or revoked.").without("not-a-token")
	s.admin().post("/sign-out").at("/sign-in").is(200)

	v := s.as("guest")
	rig.Call[api.Changes](s.Rig, http.MethodDelete, "/tokens/guest_token", nil, nil)
	v.get("/").at("/sign-in?next=%2F")
}

func TestBeginRedirectsOnlyToOurOwnPages(t *testing.T) {
	c := console.New(console.Config{})
	for next, want := range map[string]string{
		"/tasks?state=waiting": "/tasks?state=waiting", "/dags/a%2Fb": "/dags/a%2Fb",
		"": "/", "tasks": "/", "https://example.com": "/", "//example.com": "/", `/\example.com`: "/", "/\t/example.com": "/", "/%zz": "/",
	} {
		w := httptest.NewRecorder()
		c.Begin(w, httptest.NewRequest(http.MethodGet, "/", nil), "secret", time.Time{}, next)
		if got := w.Header().Get("Location"); got != want || w.Code != http.StatusSeeOther {
			t.Errorf("next %q: got %d to %q, want %q", next, w.Code, got, want)
		}
	}
}

func TestTheSessionCookieIsHiddenFromScriptsAndSecureUnderTLS(t *testing.T) {
	const plain, secure = "plenum_session=secret; Path=/; HttpOnly; SameSite=Lax", "__Host-plenum_session=secret; Path=/; HttpOnly; Secure; SameSite=Lax"
	for name, test := range map[string]struct{ url, forwarded, want string }{
		"plain": {"http://plenum/", "", plain}, "TLS": {"https://plenum/", "", secure}, "behind a proxy": {"http://plenum/", "https", secure},
	} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, test.url, nil)
		r.Header.Set("X-Forwarded-Proto", test.forwarded)
		console.New(console.Config{}).Begin(w, r, "secret", time.Time{}, "/")
		if got := w.Header().Get("Set-Cookie"); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestRefuseShowsTheReasonAndOffersSingleSignOn(t *testing.T) {
	w := httptest.NewRecorder()
	console.New(console.Config{SSOPath: "/sso", Logger: testbed.Logger(t)}).
		Refuse(w, httptest.NewRequest(http.MethodGet, "/callback?next=/tasks", nil), http.StatusForbidden, "no <group> fits")
	answer{t: t, status: w.Code, html: w.Body.String()}.is(403, "No <group> fits.", `href="/sso?next=%2Ftasks"`).without("<group>")
	if policy := w.Header().Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the content security policy is %q", policy)
	}
}
