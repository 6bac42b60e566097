package access

// Resource is a kind of thing that permissions are about, as FAB names it.
type Resource string

// The resources that Plenum itself guards.
const (
	Dags          Resource = "DAGs"
	DagRuns       Resource = "DAG Runs"
	TaskInstances Resource = "Task Instances"
	Assets        Resource = "Assets"
	Bundles       Resource = "Dag Bundles"
	Pools         Resource = "Pools"
	Variables     Resource = "Variables"
	Connections   Resource = "Connections"
	Users         Resource = "Users"
	Roles         Resource = "Roles"
	Passwords     Resource = "Passwords"
	MyPassword    Resource = "My Password"
	AuditLogs     Resource = "Audit Logs"
	// AllAuditLogs reaches the entries that belong to no team.
	AllAuditLogs Resource = "All Audit Logs"
)

// The resources that FAB does not have.
const (
	Teams    Resource = "Teams"
	Tokens   Resource = "Tokens"
	Bindings Resource = "Bindings"
	Metrics  Resource = "Metrics"
	// GlobalResources must be editable too, to change a global pool, variable or
	// connection. Every team depends on those.
	GlobalResources Resource = "Global Resources"
	// Messages can be created by publishing them, and read by following what
	// comes of them, for all teams.
	Messages Resource = "Messages"
	// Queues are served by whoever may edit them.
	Queues Resource = "Queues"
	// Decisions are answers about what somebody else may do.
	Decisions Resource = "Decisions"
)

// resources are all that a permission may name. Most matter only to Airflow.
var resources = []Resource{
	Dags, DagRuns, TaskInstances, Assets, Bundles, Pools, Variables, Connections, Users, Roles, Passwords, MyPassword,
	AuditLogs, AllAuditLogs, Teams, Tokens, Bindings, Metrics, GlobalResources, Messages, Queues, Decisions,
	"Actions", "Admin", "All Import Errors", "All Reparses", "Asset Aliases", "Backfills", "Browse", "Cluster Activity",
	"Configurations", "DAG Code", "DAG Dependencies", "DAG Versions", "DAG Warnings", "Docs", "Documentation", "Groups",
	"HITL Detail", "ImportError", "Jobs", "List Groups", "List Roles", "List Users", "My Profile", "Permission Pairs",
	"Permission Views", "Permissions", "Plugins", "Providers", "Resources", "SLA Misses", "Security", "Task Logs",
	"Task Reschedules", "Triggers", "User Stats Chart", "User's Statistics", "View Menus", "Website", "XComs",
}

// thing is a resource that FAB places inside a Dag.
type thing struct {
	// name is how Dag roles spell it.
	name   string
	parent Resource
}

var insideDag = map[Resource]thing{
	Dags:               {"dag", ""},
	DagRuns:            {"dagRun", Dags},
	TaskInstances:      {"taskInstance", DagRuns},
	"Task Logs":        {"taskLog", TaskInstances},
	"XComs":            {"xcom", TaskInstances},
	"HITL Detail":      {"hitlDetail", TaskInstances},
	AuditLogs:          {"auditLog", Dags},
	"DAG Code":         {"dagCode", Dags},
	"DAG Dependencies": {"dagDependencies", Dags},
	"DAG Versions":     {"dagVersion", Dags},
	"DAG Warnings":     {"dagWarning", Dags},
}

// adminOnly reports whether no role but Admin can hold the permission, whatever
// it lists. Each of these would let its holder make themselves Admin, or reach
// into every team.
func adminOnly(p Permission) bool {
	switch p.Resource {
	case Teams, Bundles, Users, Roles, Passwords, Bindings, Tokens:
		return p.Action != Read && p.Action != Menu
	case Messages, Queues, Decisions:
		return true
	}
	return p == Dags.Can(Create) // Dags come from the scheduler.
}

// guardedWhenGlobal reports whether the permission changes something that, if it
// is global, every team depends on.
func guardedWhenGlobal(p Permission) bool {
	return (p.Resource == Pools || p.Resource == Variables || p.Resource == Connections) && p.Action != Read && p.Action != Menu
}
