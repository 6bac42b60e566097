package catalog

import (
	"fmt"
	"reflect"
)

// Warnings says what a change leaves that is allowed but probably not meant: a
// changed role's permissions that do nothing, and grants on a Dag id that is
// free for any team to take. It repeats nothing that was so before, other than
// of a role that changed, and is never nil.
func Warnings(before, after State) []string {
	warnings := []string{}
	oldRoles := roles.byName(before)
	for _, role := range after.Roles {
		if !reflect.DeepEqual(oldRoles[role.Name], role) {
			warnings = append(warnings, role.Warnings()...)
		}
	}
	return append(warnings, without(danglingGrants(after), danglingGrants(before))...)
}

func danglingGrants(state State) (warnings []string) {
	existing := dags.byName(state)
	note := func(dagID string, grant func() string) {
		if _, exists := existing[dagID]; !exists && dagID != "" {
			warnings = append(warnings, fmt.Sprintf("%s, but %s does not exist; it will apply to whichever Dag takes that id", grant(), dags.label(dagID)))
		}
	}
	for _, role := range state.Roles {
		for _, name := range role.Permissions {
			note(parsed(name).DagID, func() string { return roles.label(role.Name) + " has " + name })
		}
	}
	for _, binding := range state.Bindings {
		note(binding.DagID, func() string { return "there is a binding of " + binding.String() })
	}
	return warnings
}
