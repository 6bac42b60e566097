package catalog

import (
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/router"
)

// Owned describes what a team owns outside the catalog, one phrase for each thing
// or group of things: `executor "celery"`, "3 unfinished tasks". It is asked only
// about a team that is being deleted. Nil means that there is nothing.
type Owned func(events.Team) []string

// CreateTeam adds a team with weight 1 and no cap.
func CreateTeam(current State, name string) (State, error) {
	return teams.create(newDraft(current, Options{}), teams.blank(name))
}

// DeleteTeam deletes a team that owns nothing. A refusal lists all that it owns,
// in the catalog and out of it.
func DeleteTeam(current State, name string, owned Owned) (State, error) {
	return teams.delete(newDraft(current, Options{Owned: owned}), name)
}

// PauseTeam pauses or resumes a team.
func PauseTeam(current State, name string, paused bool) (State, error) {
	return teams.update(newDraft(current, Options{}), name, func(team *router.Team) { team.IsPaused = paused })
}

// PoolChange is the argument of [SetPool].
type PoolChange struct {
	Name  string
	Slots int
	// Description is left as it is when nil.
	Description *string
	// Team is left as it is when nil. The empty team makes the pool global.
	Team *events.Team
}

// SetPool creates or changes a pool.
func SetPool(current State, change PoolChange) (State, error) {
	d := newDraft(current, Options{})
	pool := pools.in(d).ensure(change.Name)
	pool.Slots = change.Slots
	if change.Description != nil {
		pool.Description = *change.Description
	}
	if change.Team != nil {
		pool.Team = *change.Team
	}
	return d.finish()
}

// DeletePool deletes any pool but the default one.
func DeletePool(current State, name string) (State, error) {
	return pools.delete(newDraft(current, Options{}), name)
}

// PauseDag pauses or unpauses a Dag.
func PauseDag(current State, id string, paused bool) (State, error) {
	return dags.update(newDraft(current, Options{}), id, func(dag *router.Dag) { dag.IsPaused = paused })
}

// DeleteDag deletes a Dag, and every grant that names its id.
func DeleteDag(current State, id string) (State, error) {
	return dags.delete(newDraft(current, Options{}), id)
}

// SyncBundles gives each configured bundle the team that dag_bundle_config_list
// gives it, or none, and leaves other bundles alone. The configuration is the
// operator's explicit word, so it may move a bundle that has Dags. A team that
// does not exist is created if createTeams is set, and is an error if not.
func SyncBundles(current State, configured []router.Bundle, createTeams bool) (State, error) {
	d := newDraft(current, Options{AllowMove: true})
	teamTable, bundleTable := teams.in(d), bundles.in(d)
	seen := make(map[string]bool, len(configured))
	for _, bundle := range configured {
		if seen[bundle.Name] {
			d.problems.add(ErrInvalid, noLine, "%s is configured twice; keep one", bundles.label(bundle.Name))
			continue
		}
		seen[bundle.Name] = true
		if team := string(bundle.Team); team != "" && !teamTable.has(team) {
			if !createTeams {
				d.problems.add(ErrInvalid, noLine, "%s: %s does not exist; create it with `plenum teams sync`, or in a catalog given to --apply",
					bundles.label(bundle.Name), teams.label(team))
				continue
			}
			teamTable.ensure(team)
		}
		bundleTable.ensure(bundle.Name).Team = bundle.Team
	}
	return d.finish()
}

// create adds an item whose name must be free.
func (k *kind[T]) create(d *draft, item T) (State, error) {
	table, name := k.in(d), k.name(item)
	if table.has(name) {
		return State{}, refusal(ErrConflict, noLine, "%s already exists", k.label(name))
	}
	*table.ensure(name) = item
	return d.finish()
}

func (k *kind[T]) update(d *draft, name string, change edit[T]) (State, error) {
	table := k.in(d)
	if !table.has(name) {
		return State{}, k.notFound(name)
	}
	change(table.ensure(name))
	return d.finish()
}

func (k *kind[T]) delete(d *draft, name string) (State, error) {
	table := k.in(d)
	item, found := table.find(name)
	switch {
	case !found:
		return State{}, k.notFound(name)
	case slices.Contains(k.builtIn, name):
		return State{}, refusal(ErrInvalid, noLine, "%s is built in, and cannot be deleted", k.label(name))
	}
	table.deleteFunc(func(other T) bool { return k.compare(other, item) == 0 })
	return d.finish()
}

func (k *kind[T]) notFound(name string) error {
	return refusal(ErrNotFound, noLine, "%s does not exist", k.label(name))
}
