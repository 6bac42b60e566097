// Package worker serves one executor's queue: it claims tasks, keeps their
// leases alive, and reports how they ended. You supply the [Handler] that runs them.
//
// A worker claims only what it can start, so waiting work stays where fair share
// and priority apply to it. It cannot tell an outage from being cut off, and so
// rides out both: tasks go on, results are kept until Plenum has them, and a task
// is stopped only when Plenum says that it was cancelled or its lease is gone.
package worker
