package catalog

import (
	"cmp"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/router"
)

// checkReferences makes sure that each item's parent exists. Where the parent is
// being deleted the fault is the deletion's, so it reports nothing, and returns
// those orphans under the name of their parent.
func checkReferences[T, P any](d *draft, items *kind[T], parents *kind[P], parentOf func(T) string) map[string][]string {
	table := parents.in(d)
	orphans := map[string][]string{}
	orphaned := func(item T) bool { return table.deleted[parentOf(item)] }
	for _, item := range items.in(d).affectedItems(len(table.deleted) > 0, orphaned) {
		name, parent := items.name(item), parentOf(item)
		if parent == "" || table.has(parent) {
			continue
		}
		if table.deleted[parent] {
			orphans[parent] = append(orphans[parent], name)
			continue
		}
		d.problems.add(ErrInvalid, d.line(items, name), "%s: %s does not exist; correct the name, or add it to the catalog's %s",
			items.label(name), parents.label(parent), parents.section)
	}
	return orphans
}

func (d *draft) checkTeamReferences() {
	bundlesOf := checkReferences(d, bundles, teams, func(bundle router.Bundle) string { return string(bundle.Team) })
	poolsOf := checkReferences(d, pools, teams, func(pool router.Pool) string { return string(pool.Team) })
	tokensOf := checkReferences(d, tokens, teams, func(token access.Token) string { return string(token.Team) })
	dagsOf := map[string][]string{}
	if len(bundlesOf) > 0 {
		owners := bundles.in(d)
		for _, dag := range dags.in(d).items {
			if bundle, _ := owners.find(dag.Bundle); len(bundlesOf[string(bundle.Team)]) > 0 {
				dagsOf[string(bundle.Team)] = append(dagsOf[string(bundle.Team)], dag.ID)
			}
		}
	}

	for _, name := range teams.in(d).deletedNames() {
		var owns []string
		note := func(noun string, names []string) {
			if len(names) > 0 {
				owns = append(owns, enumerateNames(noun, names))
			}
		}
		note(bundles.noun, bundlesOf[name])
		note(dags.noun, dagsOf[name])
		note(pools.noun, poolsOf[name])
		note(tokens.noun, tokensOf[name])
		if d.options.Owned != nil {
			if others := d.options.Owned(events.Team(name)); len(others) > 0 {
				owns = append(owns, enumerate(others))
			}
		}
		if len(owns) > 0 {
			d.problems.add(ErrConflict, noLine, "%s cannot be deleted while it owns %s", teams.label(name), strings.Join(owns, "; "))
		}
	}
}

func (d *draft) checkBundleReferences() {
	dagsOf := checkReferences(d, dags, bundles, func(dag router.Dag) string { return dag.Bundle })
	for _, name := range bundles.in(d).deletedNames() {
		if held := dagsOf[name]; len(held) > 0 {
			d.problems.add(ErrConflict, noLine, "%s cannot be deleted while it holds %s",
				bundles.label(name), enumerateNames(dags.noun, held))
		}
	}
}

// checkDefaultPools keeps a pool that tasks get without asking from being one
// that they may not use.
func (d *draft) checkDefaultPools() {
	table := pools.in(d)
	if pool, _ := table.find(router.DefaultPool); pool.Team != "" {
		d.problems.add(ErrInvalid, d.line(pools, router.DefaultPool), "%s serves every team, and cannot belong to one; a team's own default is the pool named %s",
			pools.label(router.DefaultPool), router.TeamDefaultPool("<team>"))
	}
	defaultChanged := func(team router.Team) bool { return table.written[router.TeamDefaultPool(team.Name)] }
	for _, team := range teams.in(d).affectedItems(len(table.written) > 0, defaultChanged) {
		if pool, _ := table.find(router.TeamDefaultPool(team.Name)); pool.Team != "" && pool.Team != team.Name {
			d.problems.add(ErrInvalid, cmp.Or(d.line(pools, pool.Name), d.line(teams, string(team.Name))),
				"%s is the default pool of %s, so %s cannot own it; give it to that team or to none",
				pools.label(pool.Name), owner(team.Name), owner(pool.Team))
		}
	}
}

// checkMoves keeps one team from taking another's Dag by reusing its id. What
// counts is the team that a Dag ends up with, however it gets there.
func (d *draft) checkMoves() {
	if d.options.AllowMove {
		return
	}
	dagTable, bundleTable := dags.in(d), bundles.in(d)
	moved := bundleTable.deletedOrAltered(func(before, after router.Bundle) bool { return before.Team != after.Team })
	carried := map[string][]string{}
	for _, dag := range dagTable.affectedItems(len(moved) > 0, func(dag router.Dag) bool { return moved[dag.Bundle] }) {
		old, existed := dagTable.before.find(dag.ID)
		from, _ := bundleTable.before.find(old.Bundle)
		to, found := bundleTable.find(dag.Bundle)
		switch {
		case !existed || !found || from.Team == to.Team:
		case from.Name == to.Name:
			carried[to.Name] = append(carried[to.Name], dag.ID)
		default:
			d.problems.add(ErrConflict, d.line(dags, dag.ID), "%s would move from %s (%s) to %s (%s); give it another id, or use --allow-move",
				dags.label(dag.ID), bundles.label(from.Name), owner(from.Team), bundles.label(to.Name), owner(to.Team))
		}
	}
	for _, bundle := range bundleTable.changedItems() {
		if ids := carried[bundle.Name]; len(ids) > 0 {
			old, _ := bundleTable.before.find(bundle.Name)
			d.problems.add(ErrConflict, d.line(bundles, bundle.Name), "%s would take %s from %s to %s; use --allow-move if that is meant",
				bundles.label(bundle.Name), enumerateNames(dags.noun, ids), owner(old.Team), owner(bundle.Team))
		}
	}
}

func owner(team events.Team) string {
	if team == "" {
		return "no team"
	}
	return teams.label(string(team))
}
