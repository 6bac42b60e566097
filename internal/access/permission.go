package access

import (
	"fmt"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

// Action is what is done to a resource, in FAB's words.
type Action string

// The actions.
const (
	Read   Action = "can_read"
	Create Action = "can_create"
	Edit   Action = "can_edit"
	Delete Action = "can_delete"
	Menu   Action = "menu_access"
)

var actions = []Action{Read, Create, Edit, Delete, Menu}

// verbs are the actions as Dag roles spell them.
var verbs = map[Action]string{Read: "get", Create: "create", Edit: "update", Delete: "delete"}

// Permission is an action on a kind of resource.
type Permission struct {
	Resource Resource
	Action   Action
	// DagID confines a permission on [Dags] or [DagRuns] to one Dag.
	DagID string
}

// Can returns the permission to act on the resource.
func (r Resource) Can(action Action) Permission { return Permission{Resource: r, Action: action} }

// dagLevel holds the prefixes of FAB's Dag-level resources.
var dagLevel = map[Resource]string{Dags: "DAG:", DagRuns: "DAG Run:"}

// ResourceName is the resource as FAB names it, such as DAGs or DAG:etl.
func (p Permission) ResourceName() string {
	if p.DagID != "" {
		return dagLevel[p.Resource] + p.DagID
	}
	return string(p.Resource)
}

// String spells the permission as FAB does.
func (p Permission) String() string { return p.ResourceName() + "." + string(p.Action) }

// DagRoleName spells the permission as Dag roles do, if they can hold it.
func (p Permission) DagRoleName() (string, bool) {
	thing, inside := insideDag[p.Resource]
	verb, known := verbs[p.Action]
	return "dag.airflow." + thing.name + "." + verb, inside && known && p.DagID == ""
}

// ParsePermission reads either spelling: "DAG Runs.can_create" and
// "DAG:etl.can_read", or "dag.airflow.dagRun.create".
func ParsePermission(text string) (Permission, error) {
	// A Dag id may hold dots, and an action never does.
	dot := strings.LastIndexByte(text, '.')
	if dot < 0 {
		return Permission{}, fmt.Errorf("%q is not a permission: write Resource.action, such as DAGs.can_read, or dag.airflow.dagRun.get", text)
	}
	if thing, isDagRole := strings.CutPrefix(text[:dot], "dag.airflow."); isDagRole {
		return parseDagRolePermission(text, thing, text[dot+1:])
	}
	return NewPermission(text[:dot], text[dot+1:])
}

// NewPermission reads a resource and an action as FAB names them.
func NewPermission(resource, action string) (Permission, error) {
	if !slices.Contains(actions, Action(action)) {
		return Permission{}, fmt.Errorf("%q is not an action: use can_read, can_create, can_edit, can_delete or menu_access", action)
	}
	for kind, prefix := range dagLevel {
		if dagID, found := strings.CutPrefix(resource, prefix); found {
			if err := events.CheckName(dagID); err != nil {
				return Permission{}, fmt.Errorf("the Dag id in %q %w", resource, err)
			}
			return Permission{Resource: kind, Action: Action(action), DagID: dagID}, nil
		}
	}
	if slices.Contains(resources, Resource(resource)) {
		return Resource(resource).Can(Action(action)), nil
	}
	for _, known := range resources {
		if strings.EqualFold(strings.TrimSuffix(string(known), "s"), strings.TrimSuffix(resource, "s")) {
			return Permission{}, fmt.Errorf("%q is not a resource: did you mean %q?", resource, known)
		}
	}
	return Permission{}, fmt.Errorf("%q is not a resource: plenum roles list --permission shows those in use", resource)
}

func parseDagRolePermission(text, name, verb string) (Permission, error) {
	var names []string
	for resource, thing := range insideDag {
		names = append(names, thing.name)
		for action, known := range verbs {
			if thing.name == name && known == verb {
				return resource.Can(action), nil
			}
		}
	}
	slices.Sort(names)
	return Permission{}, fmt.Errorf("%q is not a permission: write dag.airflow.THING.get, create, update or delete, where THING is one of %s",
		text, strings.Join(names, ", "))
}

// Requires lists all that it takes to use the permission, itself last. Reading
// inside a Dag takes read on the Dag and on each parent, and writing takes edit
// on the Dag.
func (p Permission) Requires() []Permission {
	p.DagID = ""
	switch {
	case !p.needsDag():
		return []Permission{p}
	case p.Action == Read:
		return append(insideDag[p.Resource].parent.Can(Read).Requires(), p)
	}
	return []Permission{Dags.Can(Edit), p}
}

// needsDag reports whether the permission is of use only with one on the Dag itself.
func (p Permission) needsDag() bool {
	_, inside := insideDag[p.Resource]
	return inside && p.Resource != Dags && p.Action != Menu
}
