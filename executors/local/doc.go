// Package local runs tasks as subprocesses, on Linux, macOS and the BSDs.
//
// A task's payload is {"command": ["program", "argument", …]}. No shell
// interprets it. The task reads /dev/null, and succeeds by exiting with 0.
//
// # Environment
//
// A task inherits its worker's environment, less what is not the task's to see:
// PLENUM_*, AIRFLOW__PLENUM__*, AIRFLOW_CTX_*, the Fernet key, any value that
// contains one of [Config.Secrets], and the settings, variables and connections
// of every team but its own. It is then told who it is:
//
//	AIRFLOW_CTX_DAG_ID, AIRFLOW_CTX_DAG_RUN_ID, AIRFLOW_CTX_TASK_ID
//	AIRFLOW_CTX_TRY_NUMBER, AIRFLOW_CTX_MAP_INDEX
//	AIRFLOW_CTX_TEAM_NAME, PLENUM_TEAM   unset for a global task
//	PLENUM_TASK_ID, PLENUM_URL
//	PLENUM_TASK_TOKEN                    always set, even if empty
//
// This prevents accidents, and no more: a task that runs as its worker's user
// can read whatever the worker can. [Config.RunAs] is the boundary between a
// worker and its tasks. It puts none between one task and another.
//
// # Processes
//
// Each task has a process group of its own, which ends when the task's main
// process exits or the task is cancelled. The group gets SIGTERM, and then
// SIGKILL once the grace period is over, or as soon as the main process is gone
// and nothing holds the task's output open. If the worker dies, even of
// SIGKILL, the group is killed at once.
//
// The main process is followed if it starts a group or a session of its own. Any
// other that does so, as a daemon does, is out of reach. If it keeps the task's
// output open, it delays the result by the grace period.
package local
