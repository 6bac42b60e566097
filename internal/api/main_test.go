package api_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

// twoTeams names each thing for its owner, and each user for what they hold.
const twoTeams = `
teams: [{name: team_a}, {name: team_b}]
bundles: [{name: a_dags, team_name: team_a}, {name: b_dags, team_name: team_b}, {name: shared}]
pools: [{name: a_pool, slots: 1, team_name: team_a}, {name: b_pool, slots: 1, team_name: team_b}, {name: closed, slots: 0}]
dags: [{dag_id: a, bundle_name: a_dags, tags: [lent]}, {dag_id: b, bundle_name: b_dags}, {dag_id: global, bundle_name: shared}]
users:
  - {username: public, roles: [Public], teams: [team_a]}
  - {username: viewer, roles: [Viewer], teams: [team_a]}
  - {username: user, roles: [User], teams: [team_a]}
  - {username: op, roles: [Op], teams: [team_a]}
  - {username: admin, roles: [Admin], teams: [team_a]}
  - {username: outsider, roles: [Op], teams: [team_b]}
  - {username: holder}
bindings: [{role: Dag Author, user: holder, dag_tag: lent, dag_team: team_a}]
`

// site is a replica, and the secret of each caller by name.
type site struct {
	*rig.Rig
	t       testing.TB
	secrets map[string]string
}

func start(t *testing.T, environ ...string) *site {
	t.Helper()
	t.Parallel()
	return newSite(t, rig.Setup{Catalog: twoTeams, Environ: environ})
}

func newSite(t testing.TB, setup rig.Setup) *site {
	t.Helper()
	return &site{Rig: rig.Start(t, setup), t: t, secrets: map[string]string{"anonymous": ""}}
}

var directTokens = map[string]api.NewToken{
	"scheduler": {Kind: access.SchedulerToken}, "metrics": {Kind: access.MetricsToken},
	"team_worker": {Kind: access.WorkerToken, Team: "team_a"}, "global_worker": {Kind: access.WorkerToken},
}

// secret makes a caller's token on first use.
func (s *site) secret(caller string) string {
	s.t.Helper()
	if _, made := s.secrets[caller]; !made {
		token, direct := directTokens[caller]
		if !direct {
			token = api.NewToken{Kind: access.UserToken, User: caller}
		}
		token.Name = caller + "-token"
		s.secrets[caller] = s.Token(token)
	}
	return s.secrets[caller]
}

// answer is a response, and the request that it is to.
type answer struct {
	t       testing.TB
	request string
	status  int
	body    string
}

// ask sends a request such as "GET /dags". A path that starts with // is outside the API's prefix.
func (s *site) ask(caller, line string, body ...string) answer {
	s.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	if path = api.Prefix + path; strings.Contains(line, " //") {
		path = strings.TrimPrefix(path, api.Prefix+"/")
	}
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.URL+path, strings.NewReader(strings.Join(body, "\n")))
	must(s.t, err)
	request.Header.Set("Content-Type", "application/json")
	if secret := s.secret(caller); secret != "" {
		request.Header.Set("Authorization", "Bearer "+secret)
	}
	response, err := http.DefaultClient.Do(request)
	must(s.t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	must(s.t, err)
	return answer{s.t, caller + ": " + line, response.StatusCode, string(content)}
}

// is checks the status, and that the body has each phrase.
func (a answer) is(status int, phrases ...string) answer {
	a.t.Helper()
	text := strings.ReplaceAll(a.body, `\"`, `"`)
	if a.status != status || slices.ContainsFunc(phrases, func(phrase string) bool { return !strings.Contains(text, phrase) }) {
		a.t.Errorf("%s: got %d %s, want %d with %q", a.request, a.status, a.body, status, phrases)
	}
	return a
}

func (a answer) without(phrases ...string) answer {
	a.t.Helper()
	for _, phrase := range phrases {
		if strings.Contains(a.body, phrase) {
			a.t.Errorf("%s: %q shows in %s", a.request, phrase, a.body)
		}
	}
	return a
}

// lists checks one field of every item of a list.
func (a answer) lists(field string, want ...string) {
	a.t.Helper()
	var got []string
	for _, item := range read[api.List[map[string]any]](a).Items {
		got = append(got, fmt.Sprint(item[field]))
	}
	if !slices.Equal(got, want) {
		a.t.Errorf("%s: got %s %q, want %q", a.request, field, got, want)
	}
}

func read[T any](a answer) (value T) {
	a.t.Helper()
	must(a.t, json.Unmarshal([]byte(a.is(http.StatusOK).body), &value))
	return value
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// database is a connection of the test's own, for what the API does not show.
func (s *site) database() *pgx.Conn {
	s.t.Helper()
	conn, err := pgx.Connect(s.t.Context(), s.Setup.Database)
	must(s.t, err)
	s.t.Cleanup(func() { _ = conn.Close(context.Background()) })
	_, err = conn.Exec(s.t.Context(), "set search_path = plenum")
	must(s.t, err)
	return conn
}

func (s *site) selectText(conn *pgx.Conn, query string) (text string) {
	s.t.Helper()
	must(s.t, conn.QueryRow(s.t.Context(), query).Scan(&text))
	return text
}

func task(dagID, id, pool string) events.Task {
	return events.Task{DagID: dagID, ID: id, RunID: "run", TaskID: id, Pool: pool}
}

func assetEvent(dagID, id string) string {
	return fmt.Sprintf(`{"id":%q,"asset":{"name":"data"},"producer":{"dag_id":%q},"extra":{"note":"about %[1]s"}}`, id, dagID)
}
