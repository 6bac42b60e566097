package console_test

import (
	"html"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
)

var (
	links   = regexp.MustCompile(`<a [^>]*href="(/[^"]*)"`)
	actions = regexp.MustCompile(`name="do" value="([^"]*)"`)
	digits  = regexp.MustCompile(`\d+`)
)

// crawl follows every link from the overview, and returns the pages. Of links
// that differ only in numbers or in their parameters' values, it takes the first.
func (v visitor) crawl() (pages []answer) {
	v.t.Helper()
	seen := map[string]bool{"/openapi.json": true}
	for queue := []string{"/"}; len(queue) > 0; queue = queue[1:] {
		address, err := url.Parse(queue[0])
		must(v.t, err)
		query := address.Query()
		kind := digits.ReplaceAllString(address.Path, "") + strings.Join(slices.Sorted(maps.Keys(query)), "&") + query.Get("state")
		if seen[kind] {
			continue
		}
		seen[kind] = true
		page := v.get(queue[0]).is(http.StatusOK)
		pages = append(pages, page)
		for _, match := range links.FindAllStringSubmatch(page.html, -1) {
			queue = append(queue, html.UnescapeString(match[1]))
		}
	}
	return pages
}

func TestEachVisitorIsOfferedOnlyWhatTheyMayUse(t *testing.T) {
	s := startBusy(t)
	others := []string{"ml_platform", "train_ranker", "gpu-node", "campaign_sync", "legacy_export", "Payload", "platform_admin"}
	for name, want := range map[string]struct {
		// forms are all those offered, by the first part of their page's path.
		forms  string
		sees   []string
		hidden []string
	}{
		"platform_admin": {
			forms: "access:bind access:change access:create access:delete access:rebind access:revoke access:save access:set-password access:unbind " +
				"account:set-password dags:bind dags:pause dags:rebind dags:unbind tasks:cancel tasks:replay teams:bind teams:pause teams:rebind teams:set-pool teams:unbind",
			sees: others,
		},
		"analytics_op": {
			forms: "access:create access:revoke account:set-password dags:pause tasks:cancel tasks:replay teams:set-pool",
			sees:  []string{"analytics_region", "warehouse_rw", "analytics_dags", "shared-worker-0"}, hidden: append(others, "revenue_report"),
		},
		"finance_viewer": {
			forms: "access:create access:revoke account:set-password dags:pause",
			sees:  []string{"revenue_report", "customers_etl", "no_worker"}, hidden: append(others, "sales_marts", "analytics_region"),
		},
		"contractor": {
			forms: "access:create access:revoke dags:pause tasks:cancel tasks:replay",
			sees:  []string{"load_partition"}, hidden: append(others, "customers_etl", "fetch_rates", "slots held"),
		},
		"auditor":       {forms: "access:create access:revoke", sees: []string{"finance_viewer", "Dag operator"}, hidden: []string{"load_partition"}},
		"growth_member": {forms: "access:create access:revoke", sees: []string{"You have no role that reads"}, hidden: others},
		"newcomer":      {forms: "access:create access:revoke", sees: []string{"no access to any work yet"}, hidden: append(others, "analytics")},
	} {
		var all strings.Builder
		forms := map[string]bool{}
		for _, page := range s.as(name).crawl() {
			page.without(want.hidden...).without("a secret value", "a-secret-password", "ZgotmplZ", "&lt;nil&gt;")
			all.WriteString(page.html)
			for _, match := range actions.FindAllStringSubmatch(page.html, -1) {
				forms[strings.Split(page.url.Path, "/")[1]+":"+match[1]] = true
			}
		}
		if got := strings.Join(slices.Sorted(maps.Keys(forms)), " "); got != want.forms {
			t.Errorf("%s is offered %q, want %q", name, got, want.forms)
		}
		for _, phrase := range want.sees {
			if !strings.Contains(all.String(), phrase) {
				t.Errorf("%s nowhere sees %q", name, phrase)
			}
		}
	}
	for _, kind := range []access.Kind{access.SchedulerToken, access.WorkerToken} {
		s.withToken(s.Token(api.NewToken{Name: string(kind), Kind: kind})).crawl()
	}

	// An open page would add such an entry every few seconds.
	for _, entry := range rig.All[api.AuditEntry](s.Rig, "/audit", nil) {
		if entry.Result == "refused" {
			t.Errorf("looking at a page was logged as a refusal: %+v", entry)
		}
	}
}

func TestWithMultiTeamOffAllWorkIsGlobal(t *testing.T) {
	t.Parallel()
	s := site{rig.Start(t, rig.Setup{Config: "[core]\nmulti_team = False", Catalog: twoTeams}), t}
	s.SendTasks(task("team_a_etl", "load", "team_a_pool"))
	v := s.as("team_b_op")
	v.crawl()
	v.get("/teams/_global").is(200, "no_worker", "team_a_etl", "team_a_pool")
}

func TestATaskOutlivesItsDag(t *testing.T) {
	s := start(t, twoTeams)
	s.SendTasks(task("team_a_etl", "load", ""))
	rig.Call[api.Changes](s.Rig, http.MethodDelete, "/dags/team_a_etl", nil, nil)
	for _, v := range []visitor{s.admin(), s.as("team_a_op")} {
		v.get("/tasks/load").is(200, "unknown_dag").without(`href="/dags/team_a_etl"`)
	}
}

func TestTheAPIRefusesWhatWasNotOffered(t *testing.T) {
	s := start(t, twoTeams)
	s.SendTasks(task("team_a_etl", "load", ""))
	viewer, outsider := s.as("team_a_viewer"), s.as("team_b_op")

	for _, path := range []string{"/access/users", "/access/users/guest", "/access/roles", "/access/bindings", "/access/audit"} {
		viewer.get(path).is(403, "user:team_a_viewer lacks")
	}
	for _, path := range []string{"/teams/team_a", "/dags/team_a_etl", "/tasks/load", "/access/tokens/admin"} {
		outsider.get(path).is(404, "does not exist").without("team_a_dags")
	}
	viewer.post("/tasks/load", "do", "cancel").is(403, "lacks DAGs.can_edit")
	outsider.post("/tasks/load", "do", "cancel").is(404)
	outsider.post("/teams/team_b", "do", "bind", "holder", "team:team_b", "dags", "team_a_etl", "role", "Dag Author").is(403, "lacks Bindings.can_create")
	s.admin().get("/tasks/load").is(200, "Why it waits")
}

func TestAFormFromAnotherSiteChangesNothing(t *testing.T) {
	s := start(t, twoTeams)
	for name, value := range map[string]string{"Sec-Fetch-Site": "cross-site", "Origin": "https://example.com"} {
		v := s.admin()
		v.header.Set(name, value)
		v.post("/access/users/guest", "do", "delete").is(403, "sent from another site")
		v.post("/sign-out").is(403)
		v.post("/sign-in", "token", s.AdminToken).is(403)
		v.get("/access/users/guest?do=delete").is(200, "Sign out")
	}
}

func TestANewInstallationSaysWhatToDoNext(t *testing.T) {
	v := start(t, "").admin()
	for path, phrase := range map[string]string{
		"/": "plenum apply", "/teams/_global": "plenum worker", "/dags": "plenum apply", "/tasks": "plenum publish", "/assets": "schedule:",
		"/access/users": "Create one with the role Admin", "/access/bindings": "No Dag role is bound yet",
	} {
		v.get(path).is(200, phrase)
	}
}
