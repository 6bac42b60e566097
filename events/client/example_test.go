package client_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
)

// A scheduler sends a task, and follows it to its end.
func Example() {
	scheduler, err := client.Connect(os.Getenv("PLENUM_NATS_URL"), os.Getenv("PLENUM_TOKEN"))
	if err != nil {
		log.Fatal(err)
	}
	defer scheduler.Close()
	ctx, done := context.WithCancel(context.Background())
	defer done()

	err = scheduler.PublishTasks(ctx, events.Task{
		DagID: "etl", RunID: "monday", TaskID: "extract",
		Payload: json.RawMessage(`{"command": ["echo", "hello"]}`),
	})
	if err == nil {
		err = scheduler.Follow(ctx, client.Follower{
			Name: "scheduler", // After a restart it goes on from where it was.
			Outcome: func(outcome events.Outcome) error {
				if outcome.State.Final() {
					fmt.Println(outcome.TaskID, "of", outcome.Team, "is", outcome.State)
					done()
				}
				return nil
			},
		})
	}
	if err != nil {
		log.Print(err)
	}
	// Output: extract of team_a is success
}
