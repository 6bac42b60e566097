package api_test

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/rig"
)

// run starts a task or a callback, and makes its token the caller of its id.
func (s *site) run(hands *rig.Hands, kind events.Kind, dagID, id string) *rig.Held {
	s.t.Helper()
	sent := task(dagID, id, "")
	sent.Kind = kind
	s.SendTasks(sent)
	held := hands.Next()
	s.secrets[id] = held.Token
	return held
}

func TestTasksAndCallbacksReadTheirOwnTeamsSecrets(t *testing.T) {
	s := start(t, "AIRFLOW_VAR__TEAM_B___PW=b-password", "AIRFLOW_VAR__TEAM_A___PW=underscore", "AIRFLOW_VAR__TEAM-A___PW=hyphen",
		"AIRFLOW_CONN__TEAM_A___AWS_DEFAULT=aws://login-a@", "AIRFLOW_CONN__TEAM_B___AWS_DEFAULT=aws://login-b@")
	s.Apply("teams: [{name: team-a}]\nbundles: [{name: hyphen, team_name: team-a}]\ndags: [{dag_id: hyphen, bundle_name: hyphen}]")
	hands := s.Hold(worker.Config{Concurrency: 8})
	first := s.run(hands, events.KindTask, "a", "task-a")
	s.run(hands, events.KindTask, "b", "task-b")
	s.run(hands, events.KindCallback, "a", "callback-a")
	s.run(hands, events.KindCallback, "b", "callback-b")
	s.run(hands, events.KindTask, "global", "teamless")
	s.run(hands, events.KindTask, "hyphen", "task-hyphen")

	for _, caller := range []string{"task-a", "teamless"} {
		s.ask(caller, "GET /variables/_team_b___pw").is(422, "another team's").without("b-password")
		s.ask(caller, "GET /variables/pw?team_name=team_b").is(403, "Variables.can_read")
	}
	s.ask("teamless", "GET /variables/pw").is(404)
	s.ask("admin", "GET /variables/pw?team_name=TEAM_B").is(404)
	s.ask("task-a", "GET /variables/pw").is(200, "underscore")
	s.ask("task-hyphen", "GET /variables/pw").is(200, "hyphen")
	for _, caller := range []string{"task-a", "task-b", "callback-a", "callback-b", "task-a"} {
		s.ask(caller, "GET /connections/aws_default").is(200, "login-"+caller[len(caller)-1:])
	}

	// A task's number is no secret, so the rest of its token has to be checked.
	number, _, _ := strings.Cut(s.secrets["task-b"], "-")
	_, proof, _ := strings.Cut(s.secrets["task-a"], "-")
	s.secrets["mixed"] = number + "-" + proof
	s.ask("mixed", "GET /variables/pw").is(401)

	first.End(nil)
	s.Await("task-a", events.Success)
	s.ask("task-a", "GET /variables/pw").is(401)
	s.ask("callback-a", "GET /variables/pw").is(200)
}

func TestWithMultiTeamOffTheSeparatorIsOrdinary(t *testing.T) {
	s := start(t, "AIRFLOW__CORE__MULTI_TEAM=false", "AIRFLOW_VAR_A___B=ordinary")
	s.run(s.Hold(worker.Config{}), events.KindTask, "a", "task")
	s.ask("task", "GET /variables/a___b").is(200, "ordinary")
	s.ask("op", "PUT /variables/c___d", `{"value":"stored"}`).is(200)
	s.ask("task", "GET /variables/c___d").is(200, "stored")
}

func TestFileThenEnvironmentThenDatabaseWithTheTeamFirst(t *testing.T) {
	file := filepath.Join(t.TempDir(), "variables.json")
	must(t, os.WriteFile(file, []byte(`{"_TEAM_A___one": "team file", "one": "global file", "two": "global file"}`), 0o600))
	s := start(t, "AIRFLOW__PLENUM__VARIABLES_FILE="+file, "AIRFLOW_VAR__TEAM_A___TWO=team environment",
		"AIRFLOW_VAR__TEAM_A___THREE=team environment", "AIRFLOW_VAR_THREE=global environment", "AIRFLOW_VAR_FOUR=global environment")
	s.ask("op", "POST /import/variables?team_name=team_a", `{"one":"x","two":"x","three":"x","four":"x","five":"team database"}`).is(200)
	s.ask("admin", "PUT /variables/six", `{"value":"global database","team_name":"_global"}`).is(200)
	s.run(s.Hold(worker.Config{}), events.KindTask, "a", "task")
	for key, value := range map[string]string{
		"one": "team file", "two": "global file", "three": "team environment", "four": "global environment", "five": "team database", "six": "global database",
	} {
		s.ask("task", "GET /variables/"+key).is(200, `"value":"`+value+`"`, `"source":"`+strings.Fields(value)[1]+`"`)
	}
	s.ask("outsider", "GET /variables/one?team_name=team_b").is(200, "global file")
	s.ask("outsider", "GET /variables/five?team_name=team_b").is(404)
}

func TestWritingNeverChangesAnOwnerAndImportIsWhole(t *testing.T) {
	s := start(t)
	s.ask("op", "PUT /variables/k", `{"value":"first","team_name":"team_a"}`).is(200)
	s.ask("admin", "PUT /variables/k", `{"value":"second"}`).is(200)
	s.ask("admin", "PUT /variables/k", `{"value":"x","team_name":"team_b"}`).is(409, "never changes its owner")
	s.ask("admin", "PUT /variables/k", `{"value":"x","team_name":"_global"}`).is(409, "never changes its owner")
	s.ask("op", "POST /import/variables?team_name=team_a&existing=fail", `{"a":"x","k":"x"}`).is(409)
	s.ask("op", "POST /import/variables?team_name=team_a&existing=skip", `{"k":"x"}`).is(200, "left as it is")
	s.ask("admin", "GET /variables").is(200, "team_a").lists("key", "k")
	s.ask("op", "GET /variables/k?team_name=team_a").is(200, "second")
}

// recorded is a test whose replica's log can be read.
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

func TestASecretShowsNowhere(t *testing.T) {
	t.Parallel()
	const marker = "m4rker"
	log := &recorded{TB: t}
	s := newSite(log, rig.Setup{Catalog: twoTeams, Environ: []string{"AIRFLOW_CONN_BROKEN=postgres://u:m4rker@host:m4rker/db"}})
	s.secrets["guesser"] = "plenum_m4rker"
	for _, request := range []struct {
		caller, line, body string
		status             int
	}{
		{"admin", "PUT /variables/set", `{"value":"m4rker"}`, 200},
		{"admin", "POST /connections", `{"key":"c","value":"postgres://u:m4rker@host/db?token=m4rker"}`, 200},
		{"admin", "POST /import/variables", `{"imported":"m4rker"}`, 200},
		{"admin", "POST /import/connections", `{"imported":{"conn_type":"http","password":"m4rker"}}`, 200},
		{"admin", "POST /import/variables?filename=v.json", `{"k":m4rker}`, 422},
		{"admin", "POST /import/variables?filename=v.yaml", "k: *m4rker", 422},
		{"admin", "POST /import/variables?filename=v.env", "m4rker", 422},
		{"admin", "POST /import/connections", `{"k":{"conn_type":"http","port":"m4rker"}}`, 422},
		{"admin", "PUT /connections/c", `{"value":"postgres://u:m4rker@host:m4rker/db"}`, 422},
		{"admin", "PUT /connections/c", `{"value":"{\"password\":m4rker}"}`, 422},
		{"admin", "GET /connections/broken", "", 503},
		{"admin", "PUT /variables/set", `{"value":"m4rker"`, 400},
		{"admin", "PUT /variables/set", `{"value":["m4rker"]}`, 422},
		{"admin", "PUT /variables/set", `{"valeu":"m4rker"}`, 422},
		{"admin", "POST /variables", `{"key":"set","value":"m4rker"}`, 409},
		{"op", "PUT /variables/set", `{"value":"m4rker"}`, 403},
		{"admin", "POST /users", `{"username":"new","password":"m4rker"}`, 200},
		{"admin", "POST /users", `{"password":"m4rker"}`, 422},
		{"admin", "PUT /users/op/password", `{"password":"m4rker"}`, 200},
		{"anonymous", "POST /auth/token", `{"username":"op","password":"m4rker"}`, 200},
		{"anonymous", "POST /auth/token", `{"username":"new","password":"not m4rker"}`, 401},
		{"anonymous", "POST /auth/token", `{"username":"m4rker","password":"op"}`, 401},
		{"anonymous", "POST /auth/token", `{"username":"op","password":"` + strings.Repeat(marker, 200) + `"}`, 422},
		{"guesser", "GET /info", "", 401},
	} {
		s.ask(request.caller, request.line, request.body).is(request.status).without(marker)
	}
	s.ask("admin", "GET /variables/set").is(200, marker)
	s.ask("admin", "GET /export/connections").is(200, marker)

	hidden := []string{marker, s.AdminToken, s.secret("op")}
	for _, path := range []string{"/variables", "/connections", "/users", "/export/users", "/tokens", "/audit?limit=1000", "//metrics"} {
		s.ask("admin", "GET "+path).is(200).without(hidden...).without("$argon2", access.HashToken(s.AdminToken))
	}
	stored := s.selectText(s.database(), `select concat((select string_agg(encode(value, 'escape') || description, '') from secret),
		(select string_agg(account::text, '') from account), (select string_agg(token::text, '') from token))`)
	answer{t: t, request: "the database", body: stored}.is(0, "gAAAAA", "$argon2id$").without(hidden...)
	must(t, s.Stop())
	log.mutex.Lock()
	defer log.mutex.Unlock()
	answer{t: t, request: "the log", body: log.log.String()}.is(0, "a request failed").without(hidden...)
}
