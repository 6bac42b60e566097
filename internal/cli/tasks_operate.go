package cli

import (
	"context"
	"fmt"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
)

// operation completes a command that acts on one task, or on all that its filters select.
func (a *app) operation(command *cobra.Command, run func(context.Context, api.Operation) error) *cobra.Command {
	var filters api.TaskSelection
	a.taskFilters(command, &filters)
	limit := limitFlag(command, 0)
	command.RunE = func(command *cobra.Command, args []string) error {
		operation := api.Operation{TaskSelection: filters, Limit: *limit}
		if len(args) > 0 {
			operation.ID = args[0]
		} else if filters == (api.TaskSelection{}) {
			return usage("give a task's ID, or at least one filter, such as --dag-id or --state")
		}
		return adviseOnID(run(command.Context(), operation))
	}
	return command
}

func (a *app) cancelCommand() *cobra.Command {
	return a.operation(&cobra.Command{
		Use: "cancel [ID]", Short: "Cancel one task, or all that the filters select",
		Long: "A running task keeps its slots until its worker has stopped it.",
		Example: `plenum tasks cancel --dag-id etl --run-id monday --task-id load
plenum tasks cancel --team-name team_a --state waiting`,
	}, func(ctx context.Context, operation api.Operation) error {
		done, err := call[api.Cancelled](ctx, a, post("/tasks/cancel", operation))
		switch {
		case err != nil:
			return err
		case done.Stopping > 0:
			return a.say("Cancelled %s, of which %d must still be stopped by a worker.", count(done.Cancelled+done.Stopping, "task"), done.Stopping)
		}
		return a.say("Cancelled %s.", count(done.Cancelled, "task"))
	})
}

func (a *app) replayCommand() *cobra.Command {
	return a.operation(&cobra.Command{
		Use: "replay [ID]", Short: "Route one rejected task afresh, or all that the filters select",
		Long: "Mend the catalog first. Retrying a task that failed is the scheduler's decision.",
		Example: `plenum tasks replay 5b1f0c7e9a3d4c26b8e0f1a2d3c4b5a6
plenum tasks replay --reason unknown_pool`,
	}, func(ctx context.Context, operation api.Operation) error {
		done, err := call[api.Replayed](ctx, a, post("/tasks/replay", operation))
		if err != nil {
			return err
		}
		if operation.ID != "" && done.Rejected > 0 {
			task, err := call[api.Why](ctx, a, get(apiclient.Path("tasks", operation.ID, "why"), url.Values{"dag_id": {operation.DagID}}))
			if err != nil {
				return fmt.Errorf("task %q was rejected again: %w", operation.ID, err)
			}
			return fmt.Errorf("task %q was rejected again: %s: %s", operation.ID, task.Reason, task.Message)
		}
		if done.Skipped > 0 {
			a.tell("warning: skipped %s whose message must be sent again, or whose Dag has gone to another team", count(done.Skipped, "task"))
		}
		return a.say("Replayed %s: %d accepted, %d rejected again.", count(done.Accepted+done.Rejected, "task"), done.Accepted, done.Rejected)
	})
}
