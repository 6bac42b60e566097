package console

import (
	"net/http"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
)

type dagsView struct {
	Dags  paged[api.OwnedDag]
	Teams []events.Team
}

func loadDags(v *visit) any {
	dags := list[api.OwnedDag](v, "/dags", "team_name", v.Query("team_name"), "tag", v.Query("tag"))
	return dagsView{paginate(v, "page", pageSize, matching(v, dags, func(dag api.OwnedDag) string { return dag.ID })), teamNames(v)}
}

type dagView struct {
	api.OwnedDag
	Tasks    []api.Task
	Bindings *bindingsView
	// Grants are the roles that have permissions on this Dag by name, with only those.
	Grants                              []access.Role
	MayPause, MayReadTasks, MayReadTeam bool
}

func loadDag(v *visit) any {
	view := dagView{OwnedDag: get[api.OwnedDag](v, apiclient.Path("dags", v.name()))}
	v.ask(
		onDag(&view.MayPause, access.Dags.Can(access.Edit), view.ID),
		onDag(&view.MayReadTasks, access.TaskInstances.Can(access.Read), view.ID),
		inTeam(&view.MayReadTeam, access.TaskInstances.Can(access.Read), view.Team),
	)
	if view.MayReadTasks {
		view.Tasks = list[api.Task](v, "/tasks", "dag_id", view.ID, "limit", "5")
	}
	view.Bindings = loadBindings(v, access.Binding{DagID: view.ID})
	if v.May.ReadRoles {
		view.Grants = grantsOn(view.ID, list[access.Role](v, "/roles"))
	}
	return view
}

func grantsOn(dagID string, roles []access.Role) (grants []access.Role) {
	for _, role := range roles {
		role.Permissions = where(role.Permissions, func(name string) bool {
			resource, _ := splitPermission(name)
			_, id, _ := strings.Cut(resource, ":")
			return id == dagID
		})
		if len(role.Permissions) > 0 {
			grants = append(grants, role)
		}
	}
	return grants
}

func pauseDag(v *visit) notice {
	pause, text := api.Pause{IsPaused: v.field("is_paused") == "true"}, "Asset events reach the Dag again."
	if pause.IsPaused {
		text = "The Dag is paused: no asset event reaches it. Its tasks still run."
	}
	return v.change(text, http.MethodPatch, apiclient.Path("dags", v.name()), pause)
}
