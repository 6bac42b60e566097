package executors

import (
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

// LocalExecutor is the module path of the executor that runs tasks as
// subprocesses, and the only one configured by default.
const LocalExecutor = "airflow.executors.local_executor.LocalExecutor"

// corePaths holds the executors that Airflow knows without a module path.
var corePaths = map[string]string{
	"LocalExecutor":      LocalExecutor,
	"CeleryExecutor":     "airflow.providers.celery.executors.celery_executor.CeleryExecutor",
	"KubernetesExecutor": "airflow.providers.cncf.kubernetes.executors.kubernetes_executor.KubernetesExecutor",
}

// Executor is one entry of the list. Team and ModulePath together identify it.
type Executor struct {
	// Team owns the executor. It is empty for a global one, which serves every team.
	Team events.Team `json:"team"`

	// Alias is the name before the colon. As in Airflow, a core executor that is
	// given none has its own name as its alias. Otherwise it may be empty.
	Alias string `json:"alias"`

	// ModulePath is the Python class in full, such as [LocalExecutor].
	ModulePath string `json:"module_path"`
}

// ClassName returns the last part of the module path.
func (e Executor) ClassName() string {
	return e.ModulePath[strings.LastIndexByte(e.ModulePath, '.')+1:]
}

// Name returns what to call the executor in front of people: its alias if it
// has one, else its class name.
func (e Executor) Name() string {
	if e.Alias != "" {
		return e.Alias
	}
	return e.ClassName()
}
