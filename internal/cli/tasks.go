package cli

import (
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/table"
)

var (
	states = []events.State{events.Rejected, events.Waiting, events.Queued, events.Running, events.Success, events.Failed, events.Cancelled}
	// Why a task waits is worked out when it is read, and so is no filter.
	storedReasons = []events.Reason{
		events.Malformed, events.TooLarge, events.UnknownDag, events.UnknownPool, events.PoolForbidden, events.PoolTooSmall,
		events.UnknownExecutor, events.BacklogFull, events.TaskFailed, events.WorkerLost,
	}
)

var taskTable = table.Of[api.Task]{
	Empty:  "No tasks.",
	Header: []string{"id", "dag_id", "run_id", "task_id", "team", "pool", "executor", "state", "reason", "received_at"},
	Row: func(task api.Task) []any {
		executor := executors.Executor{ModulePath: task.Executor}.ClassName()
		return []any{task.ID, task.DagID, task.RunID, task.TaskID, task.Team, task.Pool, executor, task.State, task.Reason, task.ReceivedAt}
	},
}

func (a *app) tasksCommand() *cobra.Command {
	return group("tasks", "See, cancel and replay tasks", a.listTasksCommand(), a.whyCommand(), a.cancelCommand(), a.replayCommand())
}

func (a *app) taskFilters(command *cobra.Command, filters *api.TaskSelection) {
	a.teamFlag(command, &filters.TeamName, "only this `TEAM`'s, or with _global those of none")
	a.dagFlag(command, &filters.DagID, "only those of the Dag with this `ID`")
	nameFlag(command, &filters.RunID, "run-id", "only those of the run with this `ID`", cobra.NoFileCompletions)
	nameFlag(command, &filters.TaskID, "task-id", "only those with this `TASK_ID`, their name in the Dag", cobra.NoFileCompletions)
	nameFlag(command, &filters.Pool, "pool", "only those in this `POOL`", a.poolNames())
	choiceFlag(command, (*events.State)(&filters.State), "state", "", "only those in this `STATE`", states...)
	choiceFlag(command, (*events.Reason)(&filters.Reason), "reason", "", "only those that ended for this `REASON`", storedReasons...)
}

func (a *app) listTasksCommand() *cobra.Command {
	var filters api.TaskSelection
	command := &cobra.Command{
		Use: "list", Short: "List tasks, the newest first",
		Example: `plenum tasks list --team-name team_a --state waiting
plenum tasks list --limit 0 -o json`,
	}
	a.taskFilters(command, &filters)
	limit := limitFlag(command, 100)
	a.outputFlag(command)
	command.RunE = func(command *cobra.Command, _ []string) error {
		return taskTable.Write(a.stdout, a.format, pages[api.Task](command.Context(), a, "/tasks", url.Values{
			"team_name": {filters.TeamName}, "dag_id": {filters.DagID}, "run_id": {filters.RunID}, "task_id": {filters.TaskID},
			"pool": {filters.Pool}, "state": {filters.State}, "reason": {filters.Reason},
		}, *limit))
	}
	return command
}

func (a *app) whyCommand() *cobra.Command {
	var dagID string
	command := &cobra.Command{
		Use: "why ID", Short: "Say why a task waits, or how it ended",
		Long:    "ID is in the first column of tasks list. For a task that waits, it also gives its place in its team's line, and who holds the slots that it needs.",
		Example: "plenum tasks why 5b1f0c7e9a3d4c26b8e0f1a2d3c4b5a6",
		RunE: func(command *cobra.Command, args []string) error {
			why, err := call[api.Why](command.Context(), a, get(apiclient.Path("tasks", args[0], "why"), url.Values{"dag_id": {dagID}}))
			if err != nil {
				return adviseOnID(err)
			}
			return a.sayOrEncode(why, describeWhy(why))
		},
	}
	a.dagFlag(command, &dagID, "the `ID` of the task's Dag, if several Dags have such a task")
	a.outputFlag(command)
	return command
}

// adviseOnID is for those who gave a task's name in its Dag.
func adviseOnID(err error) error {
	if hasStatus(err, http.StatusNotFound) {
		return fmt.Errorf("%w\nTake the ID from the first column of plenum tasks list, which has the filter --task-id", err)
	}
	return err
}

func describeWhy(why api.Why) (lines []string) {
	add := func(label, value string) {
		// A failure's message has the last lines of the task's output.
		label += ":"
		for line := range strings.Lines(value) {
			lines, label = append(lines, fmt.Sprintf("%-8s %s", label, strings.TrimSuffix(line, "\n"))), ""
		}
	}
	add("state", string(why.State))
	add("reason", string(why.Reason))
	add("message", why.Message)
	add("worker", why.Worker)
	if why.Position > 0 {
		add("place", strconv.FormatInt(why.Position, 10)+" in its team's line")
	}
	for _, holder := range why.Holders {
		add("holder", holder.Team.Token()+" has "+count(holder.Slots, "slot"))
	}
	if why.HeldByOthers > 0 {
		add("holder", "other teams have "+count(why.HeldByOthers, "slot"))
	}
	return lines
}
