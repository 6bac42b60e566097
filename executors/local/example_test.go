//go:build unix

package local_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/local"
)

func Example() {
	executor, err := local.New(local.Config{Output: os.Stdout})
	if err != nil {
		log.Fatal(err)
	}
	task := events.Dispatch{
		Work:    events.Work{DagID: "etl", RunID: "monday", TaskID: "load", Team: "team_a"},
		Payload: json.RawMessage(`{"command": ["sh", "-c", "echo no rows for $PLENUM_TEAM; exit 3"]}`),
	}
	fmt.Println(executor.Run(context.Background(), task))
	// Output:
	// [etl/monday/load] no rows for team_a
	// "sh" ended with exit status 3; its last output:
	// no rows for team_a
}
