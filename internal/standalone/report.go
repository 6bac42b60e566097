package standalone

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/messagefile"
)

// mostRows is the longest list that is shown row by row. A longer one is counted.
const mostRows = 50

// Report says where everything went, or why it waits. The zero value is ready for use.
type Report struct {
	// asked is the executor that each task named, which the ledger does not keep.
	asked map[taskKey]string
}

type taskKey struct{ dagID, id string }

// Note remembers what a published message asked for.
func (r *Report) Note(message messagefile.Message) {
	if message.Bad != nil || len(r.asked) > mostRows || message.Subject() != events.TaskSubject {
		return
	}
	if r.asked == nil {
		r.asked = map[taskKey]string{}
	}
	task, _ := events.ParseTask(message.Object)
	// A repeat does nothing, whatever it asks for.
	key := taskKey{task.DagID, task.ID}
	r.asked[key] = cmp.Or(r.asked[key], task.Executor, "(default)")
}

// Write prints the tasks, the consumers of each asset event, and the runs requested.
func (r *Report) Write(ctx context.Context, out io.Writer, client *apiclient.Client) error {
	tasks := section{
		header:  []string{"dag", "task", "team", "pool", "asked for", "executor", "state", "reason"},
		counted: []string{"team", "pool", "executor", "state", "reason"}, empty: "No tasks.",
	}
	consumers := section{
		header:  []string{"asset", "event", "consumer", "team", "decision", "reason"},
		counted: []string{"asset", "team", "decision", "reason"},
	}
	runs := section{header: []string{"dag", "team", "run requested"}, counted: []string{"dag", "team"}}
	if err := cmp.Or(
		gather(&tasks, apiclient.Pages[api.Task](ctx, client, "/tasks", nil, 0), r.taskRows),
		gather(&consumers, apiclient.Pages[api.AssetEvent](ctx, client, "/assets/events", nil, 0), consumerRows),
		gather(&runs, apiclient.Pages[api.RequestedRun](ctx, client, "/runs", nil, 0), runRows),
	); err != nil {
		return fmt.Errorf("read the ledger: %w", err)
	}
	return cmp.Or(tasks.write(out), consumers.write(out), runs.write(out))
}

func (r *Report) taskRows(task api.Task) [][]string {
	var executor string
	if task.Executor != "" {
		executor = fmt.Sprintf("%s (%s)", executors.Executor{ModulePath: task.Executor}.ClassName(), owner(task.ExecutorTeam))
	}
	team := owner(task.Team)
	if task.Reason == events.UnknownDag {
		team = string(task.Team)
	}
	return [][]string{{
		task.DagID, cmp.Or(task.TaskID, task.ID), team, task.Pool, r.asked[taskKey{task.DagID, task.ID}], executor, string(task.State), string(task.Reason),
	}}
}

func consumerRows(event api.AssetEvent) (rows [][]string) {
	for _, consumer := range event.Consumers {
		decision := "blocked"
		if consumer.Allowed {
			decision = "allowed"
		}
		rows = append(rows, []string{event.Asset.String(), event.ID, consumer.DagID, owner(consumer.Team), decision, string(consumer.Reason)})
	}
	if len(rows) == 0 {
		return [][]string{{event.Asset.String(), event.ID, "", "", event.State, cmp.Or(string(event.Reason), "(no consumers)")}}
	}
	return rows
}

func runRows(run api.RequestedRun) [][]string {
	return [][]string{{run.DagID, owner(run.Team), run.RunID}}
}

func owner(team events.Team) string { return cmp.Or(string(team), "global") }
