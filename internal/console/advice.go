package console

import "github.com/plenum-dispatch/plenum/events"

// adviceFor says what can be done about a reason, if anything.
func adviceFor(reason events.Reason) string { return advice[reason] }

var advice = map[events.Reason]string{
	events.Malformed:       "The message itself was at fault, so a replay cannot help. Send a mended one, which may keep the id.",
	events.TooLarge:        "A replay cannot help. Send a smaller message, which may keep the id.",
	events.UnknownDag:      "Add the Dag to the catalog, and then replay this.",
	events.UnknownPool:     "Create the pool, and then replay this.",
	events.PoolForbidden:   "Give the pool to this team or make it global, and then replay this. Or have the Dag use another pool.",
	events.PoolTooSmall:    "Raise the limit, and then replay this. Or have the task take fewer pool_slots.",
	events.UnknownExecutor: "Add the executor to [core] executor and restart the replicas, and then replay this.",
	events.BacklogFull:     "Replay this once the team's backlog is shorter.",

	events.TeamPaused:   "It starts once an Admin resumes the team.",
	events.NoWorker:     "It starts once a worker serves its executor: run plenum worker.",
	events.TeamAtLimit:  "It starts as the team's other tasks end, or sooner if an Admin raises max_slots.",
	events.PoolFull:     "It starts as slots are freed, or sooner if the pool gets more.",
	events.ExecutorFull: "It starts as other tasks end, or sooner with more workers or a higher parallelism.",

	events.TaskFailed: "Whether to try again is the scheduler's decision.",
	events.WorkerLost: "The task may still have run. Whether to try again is the scheduler's decision.",

	events.DagPaused:          "The consumer is paused.",
	events.ConsumerNotAllowed: "The producer's access_control leaves the consumer out.",
	events.TeamlessAPI:        "A user with no team reaches only Dags that have none.",
	events.GlobalRefused:      "The consumer's schedule sets allow_global to false.",
	events.NotOptedIn:         "The producer's team is not in the consumer's allow_producer_teams.",
}
