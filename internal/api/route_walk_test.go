package api_test

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
)

// everything that a refusal must leave as it is.
const everything = `select concat_ws(' ', (select catalog_version from deployment),
	(select md5(string_agg(task::text, '' order by seq)) from task), (select md5(string_agg(outcome::text, '' order by seq)) from outcome),
	(select count(*) from waiting), (select string_agg(seq || ':' || cancelled, '' order by seq) from lease),
	(select count(*) from asset_event), (select count(*) from dag_run), (select count(*) from session),
	(select md5(string_agg(secret::text, '' order by kind, key)) from secret), (select count(*) from audit where not refused))`

func among(names, caller string) bool { return slices.Contains(strings.Fields(names), caller) }

func TestEveryRouteAsEveryCaller(t *testing.T) {
	s := start(t)
	s.Apply("dags: [{dag_id: a, schedule: {name: data}}]")
	s.Send(events.AssetSubject, assetEvent("a", "first"))
	runID := rig.All[api.RequestedRun](s.Rig, "/runs", nil)[0].RunID
	hands := s.Hold(worker.Config{})
	s.SendTasks(task("a", "running", ""))
	s.secrets["task"] = hands.Next().Token
	s.ask("admin", "PUT /users/viewer/password", `{"password":"right"}`).is(200)
	callers, conn := strings.Fields("anonymous "+people+direct), s.database()
	for _, caller := range callers {
		s.secret(caller)
	}

	for i, e := range expectations {
		method, path, _ := strings.Cut(e.route, " ")
		// Refusals change nothing, so they can share one thing.
		name, used := "", true
		for _, caller := range callers {
			if used {
				if name = fmt.Sprintf("n%d-%s", i, caller); e.given != nil {
					e.given(s, name)
				}
			}
			fill := strings.NewReplacer("$", name, "{name}", name, "{key}", name, "RUN", runID).Replace
			before := s.selectText(conn, everything)
			got := s.ask(caller, method+" "+fill(cmp.Or(e.path, path)), fill(e.body))
			if used = among(e.allowed, caller); used {
				if got.is(200); caller == "outsider" {
					got.without("team_a", "a_dags", "a_pool", "running")
				}
				continue
			}
			e.checkRefusal(caller, got)
			if s.selectText(conn, everything) != before {
				t.Errorf("%s was refused, and changed something", got.request)
			}
		}
	}
}

func (e expectation) checkRefusal(caller string, got answer) {
	got.t.Helper()
	names := strings.FieldsFunc(e.needs+"|"+e.lacks, func(r rune) bool { return r == '+' || r == '|' })
	switch {
	case caller == "anonymous":
		got.is(401, strings.FieldsFunc(e.needs, func(r rune) bool { return r == '+' || r == '|' })...)
	case e.route == "DELETE /auth/token":
		got.is(409, "revoked")
	case among(e.hidden, caller):
		got.is(404, "does not exist").without("team_a", "lacks")
	case among(e.fixed, caller):
		got.is(403, "rights are fixed")
	case !slices.ContainsFunc(names, func(name string) bool { return strings.Contains(got.body, name) }):
		got.t.Errorf("%s: got %d %s, want 403 naming one of %q", got.request, got.status, got.body, names)
	default:
		got.is(403)
	}
}

func TestTheDocumentHasExactlyTheExpectedRoutesAndPermissions(t *testing.T) {
	type operation struct {
		Permissions *[][]string `json:"x-permissions"`
		Security    []any       `json:"security"`
	}
	document := read[struct {
		Paths map[string]map[string]operation
	}](start(t).ask("anonymous", "GET //openapi.json"))

	documented, shapes := map[string]string{}, map[string]string{}
	for path, operations := range document.Paths {
		shape := regexp.MustCompile(`\{\w+}`).ReplaceAllString(path, "{}")
		if other, taken := shapes[shape]; taken {
			t.Errorf("OpenAPI forbids having both %s and %s", path, other)
		}
		shapes[shape] = path
		for method, operation := range operations {
			route := strings.ToUpper(method) + " " + strings.TrimPrefix(path, api.Prefix)
			if operation.Permissions == nil {
				t.Fatalf("%s has no x-permissions", route)
			}
			var sets []string
			for _, set := range *operation.Permissions {
				sets = append(sets, strings.Join(set, "+"))
			}
			documented[route] = strings.Join(sets, "|")
			if open := len(operation.Security) == 0; open != (route == "POST /auth/token") {
				t.Errorf("%s: documented as taking no token: %v", route, open)
			}
			if !slices.ContainsFunc(expectations, func(e expectation) bool { return e.route == route }) {
				t.Errorf("%s has no expectation", route)
			}
		}
	}
	for _, e := range expectations {
		if needs, found := documented[e.route]; !found || needs != e.needs {
			t.Errorf("%s: documented %v with %q, want %q", e.route, found, needs, e.needs)
		}
	}
}
