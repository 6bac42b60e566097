package server_test

import (
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

const twoTeams = `
teams: [{name: team_a}, {name: team_b}]
bundles: [{name: a_dags, team_name: team_a}, {name: b_dags, team_name: team_b}]
dags: [{dag_id: a, bundle_name: a_dags}, {dag_id: b, bundle_name: b_dags}]
`

const teamExecutors = "[core]\nexecutor = LocalExecutor;team_a=LocalExecutor;team_b=LocalExecutor"

// recorded is a test whose replicas' log can be read.
type recorded struct {
	testing.TB
	mutex sync.Mutex
	log   strings.Builder
}

func (r *recorded) Output() io.Writer { return r }

func (r *recorded) Write(text []byte) (int, error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.log.Write(text)
}

func (r *recorded) logged(phrase string, want bool) {
	r.Helper()
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if strings.Contains(r.log.String(), phrase) != want {
		r.Errorf("%q should be in the log: %v\n%s", phrase, want, r.log.String())
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantGet checks the status of a GET, and returns the body.
func wantGet(t testing.TB, address, token string, want int) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, address, nil)
	must(t, err)
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if must(t, err); response.StatusCode != want {
		t.Errorf("GET %s: got %s %.300s, want %d", address, response.Status, body, want)
	}
	return string(body)
}

func wantRefusedStart(t *testing.T, setup rig.Setup, phrase string) {
	t.Helper()
	if _, err := rig.TryStart(t, setup); err == nil || !strings.Contains(err.Error(), phrase) {
		t.Fatalf("got %v, want a refusal with %q", err, phrase)
	}
}
