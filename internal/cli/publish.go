package cli

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/events/client"
	"github.com/plenum-dispatch/plenum/internal/messagefile"
	"github.com/plenum-dispatch/plenum/internal/publish"
	"github.com/plenum-dispatch/plenum/internal/trust"
)

func (a *app) publishCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "publish FILE",
		Short: "Send tasks and asset events, as a scheduler would",
		Long: `FILE has JSON Lines, one object or an array, and - is standard input. An object with "asset" is an asset event.
It returns once JetStream has them all. A line that cannot be sent is reported, and the rest are still sent.`,
		Example: `plenum publish messages.jsonl
echo '{"dag_id": "etl", "run_id": "r1", "task_id": "load", "payload": {"command": ["true"]}}' | plenum publish -`,
		RunE: func(command *cobra.Command, args []string) error {
			file, err := a.open(args[0])
			if err != nil {
				return err
			}
			defer file.Close()
			broker, err := a.broker(command.Context())
			if err != nil {
				return err
			}
			tally, err := a.publish(command.Context(), broker, args[0], file, func(messagefile.Message) {})
			if err == nil {
				err = a.say("Published %s and %s.", count(tally.Tasks, "task"), count(tally.AssetEvents, "asset event"))
			}
			if err == nil && tally.Bad > 0 {
				err = fmt.Errorf("%s could not be sent", count(tally.Bad, "line"))
			}
			return err
		},
	}
}

func (a *app) publish(ctx context.Context, broker trust.Broker, path string, file io.Reader, observe func(messagefile.Message)) (publish.Tally, error) {
	sender, err := client.Connect(broker.URL, broker.Token, broker.Options...)
	if errors.Is(err, nats.ErrAuthorization) {
		return publish.Tally{}, fmt.Errorf("%w\nPublishing takes an Admin's token, or a scheduler's: see plenum tokens create --scheduler", err)
	}
	if err != nil {
		return publish.Tally{}, err
	}
	defer sender.Close()
	tally, err := publish.File(ctx, sender, file, func(message messagefile.Message) {
		if fault := inFile(path, message.Fault()); message.Bad != nil {
			a.tell("%v", fault)
		} else if fault != nil {
			a.tell("warning: %v (sent, so that its rejection is on record)", fault)
		}
		observe(message)
	})
	return tally, inFile(path, err)
}
