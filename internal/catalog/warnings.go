package catalog

import (
	"fmt"
	"slices"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/router"
)

// Warnings says what a change leaves that is allowed but probably not meant: a
// changed role's permissions that do nothing, and grants on a Dag id that is
// free for any team to take. It repeats nothing that was so before, other than
// of a role that changed, and is never nil.
func Warnings(before, after State) []string {
	warnings := []string{}
	var old, changed access.Policy
	old.Roles, changed.Roles = roles.differing(before, after)
	for _, role := range changed.Roles {
		warnings = append(warnings, role.Warnings()...)
	}
	if deletesDags(before, after) {
		old, changed = before.Policy, after.Policy // A grant that has not changed may have lost its Dag.
	} else {
		old.Bindings, changed.Bindings = bindings.differing(before, after)
	}
	return append(warnings, without(danglingGrants(changed, after.Dags), danglingGrants(old, before.Dags))...)
}

func deletesDags(before, after State) bool {
	old, changed := dags.differing(before, after)
	remaining := dags.index(changed)
	return slices.ContainsFunc(old, func(dag router.Dag) bool { return !remaining.has(dag.ID) })
}

func danglingGrants(policy access.Policy, catalogDags []router.Dag) (warnings []string) {
	existing := dags.index(catalogDags)
	note := func(dagID string, grant func() string) {
		if dagID != "" && !existing.has(dagID) {
			warnings = append(warnings, fmt.Sprintf("%s, but %s does not exist; it will apply to whichever Dag takes that id", grant(), dags.label(dagID)))
		}
	}
	for _, role := range policy.Roles {
		for _, name := range role.Permissions {
			note(parsed(name).DagID, func() string { return roles.label(role.Name) + " has " + name })
		}
	}
	for _, binding := range policy.Bindings {
		note(binding.DagID, func() string { return "there is a binding of " + binding.String() })
	}
	return warnings
}
