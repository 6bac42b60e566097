package console_test

import (
	"fmt"
	"html"
	"net/http"
	"regexp"
	"slices"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
)

// match returns the first group of a pattern that the page must have.
func (a answer) match(pattern string) string {
	a.t.Helper()
	found := regexp.MustCompile(pattern).FindStringSubmatch(a.html)
	if found == nil {
		a.t.Fatalf("%s has nothing like %s", a.url, pattern)
	}
	return html.UnescapeString(found[1])
}

func TestAUserIsCreatedChangedAndDeleted(t *testing.T) {
	s := start(t, twoTeams)
	v := s.admin()
	v.post("/access/users", "do", "create", "username", "guest", "email", "new@example.com", "password", password, "role", "Op").
		is(409, "already exists", `value="new@example.com"`, `value="Op" selected`).without(password)
	v.post("/access/users", "do", "create", "username", "new/op", "password", password, "role", "Op", "team", "team_a").
		at("/access/users/new%2Fop").is(200, "Created user new/op.")
	v.get("/access/users/new%2Fop").without("Created user")
	v.post("/access/users/new%2Fop", "do", "change", "add_team", "team_b", "remove_team", "team_a")

	own := s.stranger()
	own.post("/sign-in", "username", "new/op", "password", password, "next", "/dags").is(200, "team_b_report").without("team_a_etl")
	own.post("/account", "do", "set-password", "password", "one", "again", "another").is(422, "The two passwords differ.")
	own.post("/account", "do", "set-password", "password", "another", "again", "another").at("/sign-in?next=%2Faccount").is(200, "Set the password")
	own.post("/sign-in", "username", "new/op", "password", "another").is(200, "Sign out")

	v.post("/access/users/new%2Fop", "do", "delete").at("/access/users").is(200, "Deleted user new/op.")
	v.get("/access/audit?caller=token:admin").is(200, "create-user", "change-user", "delete-user").without("reset-password")
}

func TestARoleIsCopiedAndOnlyWhatWasChangedIsSaved(t *testing.T) {
	s := start(t, twoTeams)
	v := s.admin()
	const page, get, update, create = "/access/roles/Runner", "dag.airflow.dag.get", "dag.airflow.dag.update", "dag.airflow.dagRun.create"
	v.post("/access/roles", "do", "create", "scope", "dag", "name", "Runner", "copy_from", "Dag Viewer").at(page).is(200, `name="had" value="`+get)
	v.post(page, "do", "save", "had", get, "permission", get, "permission", create).is(200, "Saved role Runner.", "which also takes "+update)
	v.post(page, "do", "save", "permission", update, "other", "nonsense").is(422, "is not a permission", `aria-label="`+update+`" checked`)
	v.post(page, "do", "save", "had", create, "permission", update)

	roles := rig.Call[api.List[access.Role]](s.Rig, http.MethodGet, "/roles", nil, nil).Items
	got := roles[slices.IndexFunc(roles, func(role access.Role) bool { return role.Name == "Runner" })].Permissions
	if len(got) != 12 || !slices.Contains(got, update) || slices.Contains(got, create) {
		t.Errorf("the role has %q, want Dag Viewer's and %s", got, update)
	}
	v.post(page, "do", "delete").at("/access/roles").is(200, "Deleted role Runner.").without(page)
}

func TestADagsAccessIsEditedByIDAndOnlyShownByTag(t *testing.T) {
	s := start(t, twoTeams)
	v, guest := s.admin(), s.as("guest")
	const page = "/dags/team_a_etl"
	v.post("/teams/team_b", "do", "bind", "holder", "team:team_b", "by", "dag_tag", "dags", "published", "dag_team", "team_a", "role", "Dag Viewer").is(200)
	v.get(page).is(200, "set by tag").without("unbind")
	v.get("/access/users/team_b_op").is(200, "published", "set on the team's page").without("unbind")

	binding := []string{"holder", "user:guest", "dags", "team_a_etl"}
	v.post(page, append(binding, "do", "bind", "role", "Dag Viewer")...).is(200, "unbind")
	guest.get(page).is(200).without("Pause Dag")
	v.post(page, append(binding, "do", "rebind", "role", "Dag Viewer", "new_role", "Dag Author")...)
	guest.post(page, "do", "pause", "is_paused", "true").is(200, "Unpause Dag")
	v.post(page, append(binding, "do", "unbind", "role", "Dag Author")...)
	guest.get(page).is(403)
}

func TestATokensSecretIsShownOnce(t *testing.T) {
	s := start(t, twoTeams)
	v := s.as("team_a_viewer")
	created := v.post("/access/tokens", "do", "create", "name", "laptop", "acts_as", "user:team_a_viewer", "days", "31").is(200, "in 30d")
	secret := created.match(`class="secret">([^<]+)`)
	if cookies := created.header.Values("Set-Cookie"); len(cookies) > 0 {
		t.Errorf("the page with the secret set %q", cookies)
	}
	v.get("/access/tokens").is(200, "laptop").without(secret)
	s.withToken(secret).get("/account").is(200, "user:team_a_viewer")

	v.post("/access/tokens", "do", "revoke", "name", "laptop").is(200, "Revoked token laptop.")
	s.stranger().post("/sign-in", "token", secret).is(401)
}

func TestATeamIsPausedAndItsPoolResized(t *testing.T) {
	s := start(t, twoTeams)
	s.SendTasks(task("team_a_etl", "load", "team_a_pool"))
	s.admin().post("/teams/team_a", "do", "pause", "is_paused", "true").is(200, "Resume team")
	op := s.as("team_a_op")
	op.get("/tasks/load").is(200, "team_paused")
	op.post("/teams/team_a", "do", "set-pool", "pool", "team_a_pool", "slots", "many").is(422, "whole number", `value="1"`)
	op.post("/teams/team_a", "do", "set-pool", "pool", "team_a_pool", "slots", "77").is(200, `value="77"`)
}

func TestFiltersAndPagesAreInTheURLAndBoundWhatIsCancelled(t *testing.T) {
	s := start(t, twoTeams)
	tasks := []events.Task{task("team_a_private", "spared", ""), task("team_b_report", "foreign", ""), task("team_a_etl", "lost", "late_pool")}
	for i := range 60 {
		tasks = append(tasks, task("team_a_etl", fmt.Sprintf("load_%02d", i), ""))
	}
	s.SendTasks(tasks...)
	v := s.as("team_a_op")
	const selection = "/tasks?dag_id=team_a_etl&state=waiting"
	older := v.get(selection).is(200, "load_59", "load_10").without("load_09").match(`rel="next" href="([^"]+)`)
	v.get(older).is(200, "load_09", "load_00").without("load_10", "spared", "late_pool", `rel="next"`)

	v.post(selection, "do", "cancel").at(selection).is(200, "Cancelled 60 tasks.", "No task matches")
	s.Apply("pools: [{name: late_pool, slots: 1}]")
	v.post("/tasks?state=rejected", "do", "replay").is(200, "Replayed 1 task.")
	if left := s.Tasks("state", "waiting"); len(left) != 3 {
		t.Errorf("%d tasks still wait, want 3", len(left))
	}
}

func TestATaskIsReachedWhateverItsID(t *testing.T) {
	s := start(t, twoTeams)
	v := s.admin()
	for _, id := range []string{".", "..", "/", "/a", "a/../b", "~", "~x", "100%", "a?b#c", "é ü", "why"} {
		s.SendTasks(task("team_a_etl", id, ""))
		v.get(v.get("/tasks").match(`href="(/tasks/[^"]+)`)).is(200, "<code>"+id+"</code>")
	}
}

func TestBadInputIsExplained(t *testing.T) {
	v := start(t, twoTeams).admin()
	v.get("/tasks?state=sleeping").is(422, "query.state")
	v.get("/tasks?after=-1").is(422, "query.after")
	v.get("/tasks?run_id=%00").is(422, "NUL")
	v.get("/?window=forever").is(422, "query.window")
	v.get("/dags?page=99999999999999999999").is(200, "team_a_etl")
	v.get("/nowhere").is(404, "There is no page", "Sign out")
	v.get("/static/nothing.css").is(404)
	v.post("/dags", "do", "anything").is(400, "no such form")
	v.post("/tasks", "do", "cancel").is(422, "at least one filter")
}
