package sso_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/oauth2-proxy/mockoidc"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/audit"
	"github.com/plenum-dispatch/plenum/internal/config"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/sso"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

var groups = map[string]config.Membership{
	"admins":    {Roles: []string{"Admin"}},
	"operators": {Roles: []string{"Op"}, Teams: []events.Team{"team_a"}},
	"readers":   {Roles: []string{"Viewer"}, Teams: []events.Team{"team_b"}},
	"outdated":  {Roles: []string{"Deleted", "Dag Author", "Viewer"}, Teams: []events.Team{"deleted"}},
}

// site is a replica and a provider. Its two halves of a sign-in are served by
// two handlers, so every test has the callback reach one that saw no start.
type site struct {
	*rig.Rig
	t        *testing.T
	store    *store.Store
	provider *mockoidc.MockOIDC
	front    *httptest.Server
	// meddle, if set, answers in the provider's place.
	meddle atomic.Pointer[meddler]
}

type meddler func(w http.ResponseWriter, r *http.Request, provider http.Handler)

func newSite(t *testing.T, adjust ...func(*config.OIDC)) *site {
	t.Parallel()
	s := &site{t: t, Rig: rig.Start(t, rig.Setup{Catalog: "teams: [{name: team_a}, {name: team_b}]\nusers: [{username: local, roles: [Op]}]"})}
	s.store = rig.OpenStore(t, s.Setup.Database)
	s.startProvider()

	mux := http.NewServeMux()
	s.front = httptest.NewTLSServer(mux)
	t.Cleanup(s.front.Close)
	settings := config.OIDC{
		Issuer: s.provider.Issuer(), ClientID: s.provider.ClientID, ClientSecret: s.provider.ClientSecret,
		RedirectURL: s.front.URL + config.OIDCCallbackPath, Scopes: []string{"openid", "profile", "email", "groups"},
		UsernameClaim: "preferred_username", GroupsClaim: "groups", Groups: groups,
	}
	for _, change := range adjust {
		change(&settings)
	}
	log := testbed.Logger(t)
	for _, path := range []string{sso.StartPath, config.OIDCCallbackPath} {
		half, err := sso.New(sso.Config{
			Settings: settings, SessionLifetime: time.Hour,
			Store: s.store, Ledger: s.Ledger, Refusals: audit.NewRefusals(s.store, log), Logger: log,
			Begin: func(w http.ResponseWriter, _ *http.Request, token string, _ time.Time, next string) {
				_, _ = io.WriteString(w, token+" "+next)
			},
			Refuse: func(w http.ResponseWriter, _ *http.Request, status int, message string) {
				http.Error(w, message, status)
			},
		})
		must(t, err)
		mux.Handle(path, half)
	}
	return s
}

func (s *site) startProvider() {
	var err error
	s.provider, err = mockoidc.NewServer(nil)
	must(s.t, err)
	must(s.t, s.provider.AddMiddleware(func(provider http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if meddle := s.meddle.Load(); meddle != nil {
				(*meddle)(w, r, provider)
				return
			}
			provider.ServeHTTP(w, r)
		})
	}))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(s.t, err)
	must(s.t, s.provider.Start(listener, nil))
	s.t.Cleanup(func() { must(s.t, s.provider.Server.Close()) })
}

// browser keeps cookies, and is led through redirects one at a time.
type browser struct {
	*site
	client *http.Client
}

func (s *site) newBrowser() browser {
	jar, err := cookiejar.New(nil)
	must(s.t, err)
	return browser{s, &http.Client{
		Transport: s.front.Client().Transport, Jar: jar,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

type page struct {
	*site
	status   int
	body     string
	location *url.URL
	cookies  []*http.Cookie
}

func (b browser) get(address string) page {
	b.t.Helper()
	response, err := b.client.Get(address)
	must(b.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(b.t, err)
	location, _ := response.Location() // It is nil unless this is a redirect.
	return page{b.site, response.StatusCode, string(body), location, response.Cookies()}
}

func (b browser) start(next string) page {
	b.t.Helper()
	return b.get(b.front.URL + sso.StartPath + "?next=" + url.QueryEscape(next))
}

// authorize signs in at the provider, and returns the callback's address.
func (b browser) authorize(address *url.URL, user mockoidc.User) string {
	b.t.Helper()
	b.provider.QueueUser(user)
	return b.get(address.String()).location.String()
}

func (s *site) signIn(user mockoidc.User) page {
	s.t.Helper()
	b := s.newBrowser()
	return b.get(b.authorize(b.start("/").location, user))
}

func ada(groups ...string) *mockoidc.MockUser {
	return &mockoidc.MockUser{Subject: "1815", PreferredUsername: "ada", Email: "ada@example.com", EmailVerified: true, Groups: groups}
}

// session returns the token of a sign-in that must have worked.
func (p page) session() string {
	p.t.Helper()
	if p.status != http.StatusOK {
		p.t.Fatalf("the sign-in got %d: %s", p.status, p.body)
	}
	token, _, _ := strings.Cut(p.body, " ")
	return token
}

// wantRefused checks what the person is told, and what the audit log says.
func (p page) wantRefused(status int, message, cause string) {
	p.t.Helper()
	if p.status != status || !strings.Contains(p.body, message) {
		p.t.Errorf("got %d %q, want %d %q", p.status, p.body, status, message)
	}
	log := p.auditLog()
	if len(log) == 0 || !log[len(log)-1].Refused || !strings.Contains(log[len(log)-1].Detail, cause) {
		p.t.Errorf("the audit log should end with a refusal that has %q: %+v", cause, log)
	}
}

// auditLog returns the entries of single sign-on, the oldest first.
func (s *site) auditLog() []store.Audit {
	s.t.Helper()
	entries, err := s.store.AuditLog(s.t.Context(), store.AuditFilter{Page: store.Page{Limit: 100}, Within: access.Reach{All: true}})
	must(s.t, err)
	slices.Reverse(entries)
	return slices.DeleteFunc(entries, func(entry store.Audit) bool { return entry.Action != "single-sign-on" })
}

func call[T any](s *site, token, method, path string, body any) (T, error) {
	return apiclient.Call[T](s.t.Context(), apiclient.New(s.URL, token, nil), method, path, nil, body)
}

// wantHolder checks who the API takes a token for: "user:ada [Op] [team_a]", or "nobody".
func (s *site) wantHolder(token, want string) {
	s.t.Helper()
	info, err := call[api.Info](s, token, http.MethodGet, "/info", nil)
	got := fmt.Sprintf("%s %s %s", info.Caller, info.Roles, info.Teams)
	if err != nil && strings.Contains(err.Error(), "unknown, expired or revoked") {
		got, err = "nobody", nil
	}
	if must(s.t, err); got != want {
		s.t.Errorf("the token is of %s, want %s", got, want)
	}
}

func (s *site) catalog() *store.Catalog {
	s.t.Helper()
	held, err := s.store.Refresh(s.t.Context())
	must(s.t, err)
	return held
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
