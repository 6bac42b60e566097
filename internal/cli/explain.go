package cli

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/bootstrap"
	"github.com/plenum-dispatch/plenum/internal/messagefile"
	"github.com/plenum-dispatch/plenum/router"
)

// routed is the state of a task that a server would accept. What then comes of it depends on the load.
const routed events.State = "routed"

type explainedTask struct {
	Line int `json:"line"`
	events.Outcome
}

type explainedEvent struct {
	Line      int               `json:"line"`
	ID        string            `json:"id"`
	Consumers []events.Decision `json:"consumers"`
	State     events.State      `json:"state,omitempty"`
	Reason    events.Reason     `json:"reason,omitempty"`
	Message   string            `json:"message,omitempty"`
}

func (a *app) explainCommand() *cobra.Command {
	var catalogPath string
	command := &cobra.Command{
		Use: "explain MESSAGES_FILE", Short: "Print the decision that a server would take on each message",
		Long: `It reads what publish does, and prints one line of JSON for each message: where a task is routed or why it is
rejected, and which consumers an asset event reaches. It fails only for a line that could not be sent.`,
		Example: "plenum explain --config airflow.cfg --catalog catalog.yaml messages.jsonl",
		RunE: func(_ *cobra.Command, args []string) error {
			if catalogPath == standardStream && args[0] == standardStream {
				return usage("the catalog and the messages cannot both be standard input")
			}
			settings, state, err := a.rehearseStart(catalogPath, true)
			if err != nil {
				return err
			}
			return a.explainFile(router.NewSnapshot(state.Catalog, bootstrap.Deployment(settings)), args[0])
		},
	}
	command.Flags().Var(nonEmpty(&catalogPath), "catalog", "the catalog's `FILE`")
	require(command, "catalog")
	a.configFlag(command)
	return command
}

func (a *app) explainFile(snapshot *router.Snapshot, path string) error {
	file, err := a.open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	encoder := json.NewEncoder(a.stdout)
	encoder.SetEscapeHTML(false)
	bad := 0
	for message, err := range messagefile.Read(file) {
		if err != nil {
			return inFile(path, err)
		}
		if message.Bad != nil {
			bad++
			a.tell("%v", inFile(path, message.Fault()))
		}
		if err := encoder.Encode(explain(snapshot, message)); err != nil {
			return err
		}
	}
	if bad > 0 {
		return fmt.Errorf("%s could not be read", count(bad, "line"))
	}
	return nil
}

func explain(snapshot *router.Snapshot, message messagefile.Message) any {
	if message.Subject() == events.AssetSubject {
		event := snapshot.ReadAssetEvent(message.Object)
		explained := explainedEvent{Line: message.Line, ID: event.ID, Consumers: append([]events.Decision{}, event.Consumers...)}
		if rejection := event.Rejection; rejection != nil {
			explained.State, explained.Reason, explained.Message = events.Rejected, rejection.Reason, rejection.Message
		}
		return explained
	}
	task := snapshot.ReadTask(message.Object)
	outcome := events.Outcome{Work: task.Work(), State: routed}
	if rejection := cmp.Or(message.Bad, task.Route.Rejection); rejection != nil {
		outcome.State, outcome.Reason, outcome.Message = events.Rejected, rejection.Reason, rejection.Message
	}
	return explainedTask{Line: message.Line, Outcome: outcome}
}
