// Command follower appends a line to a file for each outcome and run request that Plenum publishes.
// The upgrade tests build it inside the released tree, and so against the released client.
//
//	follower NATS_URL FILE
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
)

func main() {
	file, err := os.OpenFile(os.Args[2], os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		log.Fatal(err)
	}
	scheduler, err := client.Connect(os.Args[1], os.Getenv("PLENUM_TOKEN"))
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(scheduler.Follow(context.Background(), client.Follower{
		Outcome: func(outcome events.Outcome) error {
			_, err := fmt.Fprintln(file, "task", outcome.ID, outcome.State)
			return err
		},
		Run: func(run events.Run) error {
			var ids []string
			for _, event := range run.Events {
				ids = append(ids, event.ID)
			}
			_, err := fmt.Fprintln(file, "run", run.DagID, strings.Join(ids, "+"))
			return err
		},
	}))
}
