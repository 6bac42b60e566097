package api_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// signIn makes a sign-in's token the caller of a name.
func (s *site) signIn(caller, username, password string) api.Session {
	s.t.Helper()
	session := read[api.Session](s.ask("anonymous", "POST /auth/token", fmt.Sprintf(`{"username":%q,"password":%q}`, username, password)))
	s.secrets[caller] = session.AccessToken
	return session
}

func TestASignInEnds(t *testing.T) {
	s := start(t, "AIRFLOW__PLENUM__SESSION_HOURS=2")
	s.ask("admin", "PUT /users/viewer/password", `{"password":"first"}`).is(200)
	if left := time.Until(s.signIn("laptop", "viewer", "first").ExpiresAt); left.Round(time.Hour) != 2*time.Hour {
		t.Errorf("the sign-in lasts %s", left)
	}
	s.signIn("phone", "viewer", "first")
	s.ask("laptop", "GET /info").is(200, "user:viewer", "team_a")

	s.ask("laptop", "DELETE /auth/token").is(200)
	s.ask("laptop", "GET /info").is(401)
	s.ask("admin", "GET /audit?caller=user:viewer").lists("detail", "signed out", "signed in", "signed in")

	s.ask("phone", "PUT /users/viewer/password", `{"password":"second"}`).is(200)
	s.ask("phone", "GET /info").is(401)
	s.ask("anonymous", "POST /auth/token", `{"username":"viewer","password":"first"}`).is(401)

	s.signIn("expired", "viewer", "second")
	s.ask("expired", "GET /info").is(200)
	s.selectText(s.database(), "update session set expires_at = now() returning username")
	s.ask("expired", "GET /info").is(401)

	s.signIn("deleted", "viewer", "second")
	s.ask("admin", "DELETE /users/viewer").is(200)
	s.ask("admin", "POST /users", `{"username":"viewer","password":"second"}`).is(200)
	s.ask("deleted", "GET /info").is(401)
}

func TestGuessingIsSlowedAndTellsNothing(t *testing.T) {
	s := start(t)
	for _, username := range []string{"viewer", "holder"} {
		s.ask("admin", "PUT /users/"+username+"/password", `{"password":"right"}`).is(200)
	}
	// A user, one who has no password, and nobody.
	for _, username := range []string{"viewer", "op", "nobody"} {
		guess := func() answer {
			return s.ask("anonymous", "POST /auth/token", `{"username":"`+username+`","password":""}`)
		}
		for range 5 {
			guess().is(401, "the username or the password is wrong")
		}
		// On a slow machine a guess may have been earned back meanwhile.
		if guess().status != 429 {
			guess().is(429)
		}
	}
	s.signIn("other", "holder", "right")
	s.ask("other", "GET /dags").lists("dag_id", "a")
}

func TestATokenExpires(t *testing.T) {
	s := start(t)
	s.ask("viewer", "POST /tokens", `{"name":"late","kind":"user","user":"viewer","expires_at":"2001-01-01T00:00:00Z"}`).is(422, "expired")
	s.secrets["brief"] = s.Token(api.NewToken{Name: "brief", Kind: access.MetricsToken, ExpiresAt: new(time.Now().Add(time.Hour))})
	s.ask("brief", "GET /info").is(200)
	s.selectText(s.database(), `with expired as (update token set expires_at = now() where expires_at is not null)
		update deployment set catalog_version = catalog_version + 1 returning ''`)
	s.ask("brief", "GET /info").is(401, "expired")
}

func TestRevocationReachesASecondReplica(t *testing.T) {
	first := start(t)
	second := newSite(t, rig.Setup{Database: first.Setup.Database})
	second.secrets["scheduler"] = first.secret("scheduler")
	second.ask("scheduler", "GET /dags").is(200)
	conn, err := nats.Connect(second.NATSURL, nats.Token(first.secret("scheduler")), nats.NoReconnect())
	must(t, err)
	defer conn.Close()

	first.ask("admin", "DELETE /tokens/scheduler-token").is(200)
	revoked := time.Now()
	second.ask("scheduler", "GET /dags").is(401)
	testbed.Eventually(t, "the connection to be closed", conn.IsClosed)
	if took := time.Since(revoked); took > 5*time.Second {
		t.Errorf("the connection lasted %s", took)
	}
	if _, err := nats.Connect(second.NATSURL, nats.Token(first.secret("scheduler"))); !errors.Is(err, nats.ErrAuthorization) {
		t.Errorf("connecting again: %v", err)
	}
}

func TestARequestThatIsStillArrivingDiesWithItsToken(t *testing.T) {
	s := start(t)
	secret := s.Token(api.NewToken{Name: "leaked", Kind: access.RoleToken, Role: access.AdminRole})
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(s.URL, "http://"))
	must(t, err)
	defer conn.Close()
	const body = `{"name":"heir","kind":"role","role":"Admin"}`
	responses := bufio.NewReader(conn)
	send := func(text string, want int) {
		_, err := io.WriteString(conn, text)
		must(t, err)
		response, err := http.ReadResponse(responses, nil)
		must(t, err)
		defer response.Body.Close()
		if response.StatusCode != want {
			t.Fatalf("got %s, want %d", response.Status, want)
		}
	}
	// The server asks for the body once the request is through the gate.
	send(fmt.Sprintf("POST /api/v1/tokens HTTP/1.1\r\nHost: plenum\r\nAuthorization: Bearer %s\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n",
		secret, len(body)), 100)
	s.ask("admin", "DELETE /tokens/leaked").is(200)
	send(body, 401)
}

func TestTheLastAdminStays(t *testing.T) {
	s := start(t)
	s.ask("admin", "DELETE /tokens/admin").is(200)
	s.ask("admin", "DELETE /tokens/admin-token").is(409, "last Admin")
	s.ask("admin", "DELETE /users/admin").is(409, "last Admin")
	s.ask("admin", "PATCH /users/admin", `{"remove_roles":["Admin"]}`).is(409, "last Admin")
	s.ask("admin", "POST /catalog?prune=true", "users: []").is(409, "last Admin")
	s.ask("admin", "POST /users", `{"username":"heir","roles":["Admin"],"password":"p"}`).is(200)
	s.ask("admin", "DELETE /users/admin").is(200)
}
