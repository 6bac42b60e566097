package catalog

import (
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/plenum-dispatch/plenum/internal/access"
)

const accessControlKey = "access_control"

// controlActions are what FAB lets an access_control grant.
var controlActions = map[access.Resource][]access.Action{
	access.Dags:    {access.Read, access.Edit, access.Delete},
	access.DagRuns: {access.Read, access.Create, access.Delete, access.Menu},
}

// renamedActions are Airflow 1's, which Airflow 3 refuses too.
var renamedActions = map[string]access.Action{"can_dag_read": access.Read, "can_dag_edit": access.Edit}

// accessControl is all of one Dag's Dag-level permissions.
type accessControl struct {
	dagID  string
	grants []roleGrant
}

type roleGrant struct {
	role        string
	line        int
	permissions []string
}

func (r reader) accessControl(dagID string, node *yaml.Node) *accessControl {
	control := &accessControl{dagID: dagID}
	members, _ := r.at(accessControlKey).mapping(node)
	seen := map[string]bool{}
	for _, member := range members {
		// A role's own entry comes before any that << merges in, and overrules it.
		if role := member.key.Value; !seen[role] {
			seen[role] = true
			permissions := r.about(r.prefix+accessControlKey+" of "+roles.label(role)).grant(dagID, member.value)
			control.grants = append(control.grants, roleGrant{role, member.key.Line, permissions})
		}
	}
	return control
}

// grant reads a list of actions on the Dag, or a mapping of resources to such lists.
func (r reader) grant(dagID string, node *yaml.Node) (permissions []string) {
	if node.Kind != yaml.MappingNode {
		return r.at("the actions").actions(access.Dags, dagID, node)
	}
	members, _ := r.mapping(node)
	r.refuseUnknown(members, string(access.Dags), string(access.DagRuns))
	for _, resource := range []access.Resource{access.Dags, access.DagRuns} {
		if node := members.given(string(resource)); node != nil {
			permissions = append(permissions, r.at(string(resource)).actions(resource, dagID, node)...)
		}
	}
	return permissions
}

func (r reader) actions(resource access.Resource, dagID string, node *yaml.Node) []string {
	permissions, _ := readList(r, node, func(r reader, node *yaml.Node) (string, bool) {
		text, sound := r.text(node)
		action := access.Action(text)
		switch {
		case !sound:
		case slices.Contains(controlActions[resource], action):
			return access.Permission{Resource: resource, Action: action, DagID: dagID}.String(), true
		case renamedActions[text] != "":
			r.fail(node, "%s is no longer an action; write %s", text, renamedActions[text])
		case action == access.Create:
			r.fail(node, "can_create is not an action on a Dag; to let the role start runs, write {DAGs: [can_edit], DAG Runs: [can_create]}")
		default:
			r.fail(node, "%s is not an action on %s; use any of %s", quote(text), resource, showList(controlActions[resource]))
		}
		return "", false
	})
	return permissions
}

func (d *draft) applyAccessControls(controls []accessControl) {
	if len(controls) == 0 {
		return
	}
	dagIDs := make(map[string]bool, len(controls))
	for _, control := range controls {
		dagIDs[control.dagID] = true
	}
	revokeDagLevel(d, dagIDs)

	table := roles.in(d)
	granted := map[string][]string{}
	for _, control := range controls {
		for _, grant := range control.grants {
			if role, found := table.find(grant.role); !found {
				d.problems.add(ErrInvalid, grant.line, "%s: access_control names %s, which does not exist; correct the name, or add it to the catalog's roles",
					dags.label(control.dagID), roles.label(grant.role))
			} else if role.Scope == access.DagScope {
				d.problems.add(ErrInvalid, grant.line, "%s: access_control names %s, which is a Dag role; give it with a binding",
					dags.label(control.dagID), roles.label(grant.role))
			} else {
				granted[grant.role] = append(granted[grant.role], grant.permissions...)
			}
		}
	}
	for name, permissions := range granted {
		role := table.ensure(name)
		role.Permissions = slices.Concat(role.Permissions, permissions)
	}
}
