package worker_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
)

// An executor serves its team's queue until it is told to drain.
func Example() {
	ctx := context.Background()
	w, err := worker.Attach(ctx, worker.Config{
		URL: os.Getenv("PLENUM_NATS_URL"), Token: os.Getenv("PLENUM_TOKEN"),
		Team: "team_a", SupportsMultiTeam: true, Concurrency: 8,
	})
	if err != nil {
		log.Fatal(err)
	}
	err = w.Run(ctx, func(_ context.Context, task events.Dispatch) error {
		fmt.Println("running", task.TaskID, "with", string(task.Payload))
		w.Drain() // A real executor would do this on SIGTERM.
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output: running extract with {"rows":3}
}
