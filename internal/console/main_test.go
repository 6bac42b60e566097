package console_test

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

// twoTeams names each thing for its owner, and each user for what they hold.
const twoTeams = `
teams: [{name: team_a, weight: 3}, {name: team_b}]
bundles: [{name: team_a_dags, team_name: team_a}, {name: team_b_dags, team_name: team_b}]
pools: [{name: team_a_pool, slots: 1, team_name: team_a}, {name: team_b_pool, slots: 1, team_name: team_b}]
dags:
  - {dag_id: team_a_etl, bundle_name: team_a_dags, tags: [published]}
  - {dag_id: team_a_private, bundle_name: team_a_dags}
  - {dag_id: team_b_report, bundle_name: team_b_dags, schedule: {name: orders, allow_producer_teams: [team_a]}}
  - {dag_id: team_b_forecast, bundle_name: team_b_dags, schedule: {name: orders}}
users:
  - {username: team_a_viewer, roles: [Viewer], teams: [team_a]}
  - {username: team_a_op, roles: [Op], teams: [team_a]}
  - {username: team_b_op, roles: [Op], teams: [team_b]}
  - {username: guest}
`

const password = "correct horse"

// site is a replica, as a test sees it.
type site struct {
	*rig.Rig
	t testing.TB
}

func start(t *testing.T, catalog string) site {
	t.Helper()
	t.Parallel()
	return site{rig.Start(t, rig.Setup{Catalog: catalog}), t}
}

func (s site) setPassword(username string) {
	s.t.Helper()
	rig.Call[api.Changes](s.Rig, http.MethodPut, apiclient.Path("users", username, "password"), nil, api.NewPassword{Password: password})
}

// visitor keeps cookies and follows redirects, as a browser does.
type visitor struct {
	site
	client *http.Client
	header http.Header
}

func (s site) stranger() visitor {
	jar, err := cookiejar.New(nil)
	must(s.t, err)
	return visitor{s, &http.Client{Jar: jar}, http.Header{}}
}

func (s site) withToken(token string) visitor {
	s.t.Helper()
	v := s.stranger()
	v.post("/sign-in", "token", token).is(http.StatusOK, "Sign out")
	return v
}

func (s site) admin() visitor { return s.withToken(s.AdminToken) }

func (s site) as(username string) visitor {
	s.t.Helper()
	return s.withToken(s.Token(api.NewToken{Name: username + "_token", Kind: access.UserToken, User: username}))
}

// answer is a page, and how it came.
type answer struct {
	t      testing.TB
	url    *url.URL
	status int
	header http.Header
	html   string
}

func (v visitor) get(path string) answer {
	v.t.Helper()
	return v.request(http.MethodGet, path, "")
}

// post sends a form. The pairs are the names and values of its fields.
func (v visitor) post(path string, pairs ...string) answer {
	v.t.Helper()
	form := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		form.Add(pair[0], pair[1])
	}
	return v.request(http.MethodPost, path, form.Encode())
}

func (v visitor) request(method, path, body string) answer {
	v.t.Helper()
	request, err := http.NewRequestWithContext(v.t.Context(), method, v.URL+path, strings.NewReader(body))
	must(v.t, err)
	request.Header = v.header.Clone()
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := v.client.Do(request)
	must(v.t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	must(v.t, err)
	return answer{v.t, response.Request.URL, response.StatusCode, response.Header, string(content)}
}

// is checks the status, and that the page has each phrase.
func (a answer) is(status int, phrases ...string) answer {
	a.t.Helper()
	text := html.UnescapeString(a.html)
	missing := slices.DeleteFunc(slices.Clone(phrases), func(phrase string) bool { return strings.Contains(text, phrase) })
	if a.status != status || len(missing) > 0 {
		a.t.Fatalf("%s: got %d, want %d; %q missing from\n%s", a.url, a.status, status, missing, strings.Join(strings.Fields(text), " "))
	}
	return a
}

func (a answer) without(phrases ...string) answer {
	a.t.Helper()
	for _, phrase := range phrases {
		if at := strings.Index(a.html, phrase); at >= 0 {
			a.t.Errorf("%s: %q shows, in %q", a.url, phrase, a.html[max(at-80, 0):min(at+80, len(a.html))])
		}
	}
	return a
}

func (a answer) at(path string) answer {
	a.t.Helper()
	if got := a.url.RequestURI(); got != path {
		a.t.Errorf("arrived at %s, want %s", got, path)
	}
	return a
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func task(dagID, id, pool string) events.Task {
	return events.Task{DagID: dagID, ID: id, RunID: "run", TaskID: id, Pool: pool}
}
