package access

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// The roles that every installation has. Their own permissions are fixed, but
// the five deployment roles can be given Dag-level ones.
const (
	PublicRole = "Public"
	ViewerRole = "Viewer"
	UserRole   = "User"
	OpRole     = "Op"
	AdminRole  = "Admin"
	DagViewer  = "Dag Viewer"
	DagAuthor  = "Dag Author"
)

func each(action Action, resources ...Resource) []Permission {
	permissions := make([]Permission, len(resources))
	for i, resource := range resources {
		permissions[i] = resource.Can(action)
	}
	return permissions
}

func all(resources ...Resource) []Permission {
	return slices.Concat(each(Read, resources...), each(Create, resources...), each(Edit, resources...), each(Delete, resources...))
}

// The default roles are those of Airflow's FAB provider, each with all that the
// one before it has.
var (
	viewer = slices.Concat(
		each(Read, "Asset Aliases", Assets, "Backfills", "Cluster Activity", "DAG Code", "DAG Dependencies", DagRuns, "DAG Versions",
			"DAG Warnings", Dags, "HITL Detail", "ImportError", "Jobs", MyPassword, "My Profile", Pools, "SLA Misses", TaskInstances,
			"Task Logs", "Website", "XComs"),
		each(Edit, MyPassword, "My Profile"),
		each(Menu, Assets, "Browse", "Cluster Activity", "DAG Dependencies", DagRuns, Dags, "Docs", "Documentation", "Jobs",
			"SLA Misses", TaskInstances))
	user = slices.Concat(viewer, all(DagRuns, TaskInstances),
		each(Create, Assets), each(Edit, Dags, "HITL Detail"), each(Delete, Dags))
	op = slices.Concat(user, all(Assets, "Backfills", Connections, Pools, Variables, "XComs"),
		each(Read, "Configurations", Bundles, "Plugins", "Providers"),
		each(Menu, "Admin", "Configurations", Connections, Bundles, "HITL Detail", "Plugins", Pools, "Providers", Variables, "XComs"))
	// Admin holds every permission. These are the ones that are listed for it.
	admin = slices.Concat(op,
		each(Read, AllAuditLogs, "All Import Errors", "All Reparses", AuditLogs, Passwords, Roles, "Task Reschedules", "Triggers"),
		each(Edit, Passwords, Roles, GlobalResources),
		each(Menu, AuditLogs, "Task Reschedules", "Triggers"))
)

var builtIn = map[string][]Permission{
	PublicRole: nil, ViewerRole: viewer, UserRole: user, OpRole: op, AdminRole: admin,
	DagViewer: each(Read, slices.Collect(maps.Keys(insideDag))...),
	DagAuthor: all(slices.Collect(maps.Keys(insideDag))...),
}

// direct holds the fixed rights of the callers that have no role. A worker's and
// a task's reach their own team, and the others' every team.
var direct = map[Kind][]Permission{
	SchedulerToken: slices.Concat(all(Teams, Bundles, Pools, Dags),
		each(Read, DagRuns, TaskInstances, Assets, Messages, Decisions),
		each(Edit, TaskInstances, GlobalResources), each(Create, Messages)),
	WorkerToken:  each(Edit, Queues),
	MetricsToken: each(Read, Metrics),
	TaskToken:    each(Read, Variables, Connections),
}

// BuiltInRoles are the roles of a new installation, sorted by name.
func BuiltInRoles() (roles []Role) {
	for _, name := range slices.Sorted(maps.Keys(builtIn)) {
		role := Role{Name: name, Scope: DeploymentScope, Permissions: []string{}}
		if name == DagViewer || name == DagAuthor {
			role.Scope = DagScope
		}
		roles = append(roles, role)
	}
	return roles
}

// BuiltIn reports whether the role is one that every installation has.
func (r Role) BuiltIn() bool {
	_, found := builtIn[r.Name]
	return found
}

// Spell writes a permission as roles of this scope do.
func (s Scope) Spell(permission Permission) string {
	if name, can := permission.DagRoleName(); can && s == DagScope {
		return name
	}
	return permission.String()
}

// AllPermissions lists the role's fixed and stored permissions, sorted.
func (r Role) AllPermissions() []string {
	names := append([]string{}, r.Permissions...)
	for _, permission := range builtIn[r.Name] {
		names = append(names, r.Scope.Spell(permission))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Warnings says which of a custom role's permissions do nothing on their own.
func (r Role) Warnings() (warnings []string) {
	if r.BuiltIn() {
		return nil
	}
	held := r.permissionSet()
	for _, name := range r.Permissions {
		permission, _ := ParsePermission(name)
		if adminOnly(permission) && r.Scope == DeploymentScope {
			warnings = append(warnings, fmt.Sprintf("role %q has %s, which counts for Admin alone", r.Name, name))
		}
		var lacking []string
		for _, base := range permission.Requires() {
			if !held.has(base, permission.DagID) {
				lacking = append(lacking, r.Scope.Spell(base))
			}
		}
		if len(lacking) > 0 {
			warnings = append(warnings, fmt.Sprintf("role %q has %s, which also takes %s", r.Name, name, strings.Join(lacking, " and ")))
		}
	}
	return warnings
}

type permissionSet map[Permission]bool

func (r Role) permissionSet() permissionSet {
	set := permissionSet{}
	for _, name := range r.AllPermissions() {
		if permission, err := ParsePermission(name); err == nil {
			set[permission] = true
		}
	}
	return set
}

// has reports whether the set holds a permission for the Dag, or with no Dag for any.
func (s permissionSet) has(permission Permission, dagID string) bool {
	if s[permission] {
		return true
	}
	if permission.DagID = dagID; dagID != "" {
		return s[permission]
	}
	for held := range s {
		if held.Resource == permission.Resource && held.Action == permission.Action {
			return true
		}
	}
	return false
}
