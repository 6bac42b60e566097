package console

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/router"
)

type teamView struct {
	teamUsage
	Bundles   []router.Bundle
	Dags      paged[api.OwnedDag]
	Pools     paged[poolRow]
	Executors []api.ExecutorUse
	Vaults    []vault
	Bindings  *bindingsView
	MayPause  bool
}

type poolRow struct {
	api.PoolUse
	MayEdit bool
}

// vault lists the names of a team's variables, or of its connections.
type vault struct {
	Title, Noun, Example string
	Secrets              paged[api.StoredSecret]
}

// rowsInACard is the size of the tables that share a page.
const rowsInACard = 10

func loadTeam(v *visit) any {
	view := teamView{teamUsage: findTeam(v, events.TeamOfToken(v.name()))}
	team := view.Name
	// Its tasks may use what is global too.
	serves := func(owner events.Team) bool { return owner == team || owner == "" }

	var readsVariables, readsConnections, editsOwnPools, editsGlobalPools bool
	v.ask(
		inTeam(&view.MayPause, access.Teams.Can(access.Edit), team),
		inTeam(&readsVariables, access.Variables.Can(access.Read), team),
		inTeam(&readsConnections, access.Connections.Can(access.Read), team),
		inTeam(&editsOwnPools, access.Pools.Can(access.Edit), team),
		inTeam(&editsGlobalPools, access.Pools.Can(access.Edit), ""),
	)
	if v.May.ReadBundles {
		view.Bundles = where(list[router.Bundle](v, "/bundles"), func(bundle router.Bundle) bool { return bundle.Team == team })
	}
	if v.May.ReadDags {
		view.Dags = paginate(v, "dags", rowsInACard, list[api.OwnedDag](v, "/dags", "team_name", team.Token()))
	}
	if v.May.ReadPools {
		var own, global []poolRow
		for _, pool := range list[api.PoolUse](v, "/pools") {
			switch {
			case pool.Team == team:
				own = append(own, poolRow{pool, editsOwnPools})
			case pool.Team == "" || !v.Info.MultiTeam:
				global = append(global, poolRow{pool, editsGlobalPools})
			}
		}
		view.Pools = paginate(v, "pools", rowsInACard, append(own, global...))
	}
	if v.May.ReadTasks {
		view.Executors = where(list[api.ExecutorUse](v, "/executors"), func(executor api.ExecutorUse) bool { return serves(executor.Team) })
	}
	if readsVariables {
		view.Vaults = append(view.Vaults, loadVault(v, team, "Variables", "variables", "set KEY VALUE"))
	}
	if readsConnections {
		view.Vaults = append(view.Vaults, loadVault(v, team, "Connections", "connections", "add ID --conn-uri URI"))
	}
	if team != "" {
		view.Bindings = loadBindings(v, access.Binding{Team: team})
	}
	return view
}

// findTeam gives a team its charts only if the visitor may see its work.
func findTeam(v *visit, name events.Team) teamUsage {
	if found := where(loadUsage(v), func(team teamUsage) bool { return team.Name == name }); len(found) > 0 {
		addCharts(v, found, true)
		return found[0]
	}
	teams := loadTeams(v)
	if at := slices.IndexFunc(teams, func(team router.Team) bool { return team.Name == name }); at >= 0 {
		return teamUsage{Team: teams[at]}
	}
	if name != "" {
		v.fail(http.StatusNotFound, fmt.Sprintf("team %q does not exist, or you are not in it", name))
	}
	return teamUsage{}
}

func loadVault(v *visit, team events.Team, title, noun, example string) vault {
	return vault{title, noun, example, paginate(v, noun, rowsInACard, list[api.StoredSecret](v, "/"+noun, "team_name", team.Token()))}
}

func busyWith(worker api.LiveWorker) int64 { return worker.Concurrency - worker.Free }

func pauseTeam(v *visit) notice {
	pause, text := api.Pause{IsPaused: v.field("is_paused") == "true"}, "The team's tasks may start again."
	if pause.IsPaused {
		text = "The team is paused. Its running tasks go on."
	}
	return v.change(text, http.MethodPatch, apiclient.Path("teams", v.name()), pause)
}

func setPool(v *visit) notice {
	slots, err := strconv.Atoi(v.field("slots"))
	if err != nil {
		v.fail(http.StatusUnprocessableEntity, "slots must be a whole number: -1 is unlimited, and 0 closes the pool")
	}
	name := v.field("pool")
	return v.change(fmt.Sprintf("Set the slots of pool %s to %d.", name, slots), http.MethodPut, apiclient.Path("pools", name), api.PoolSettings{Slots: slots})
}
