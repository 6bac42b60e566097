package events

import "fmt"

// Kind says what sort of work a message is.
type Kind string

// The kinds of work.
const (
	KindTask Kind = "task"
	// KindCallback takes no pool slot, and goes before its team's tasks.
	KindCallback Kind = "callback"
	// KindConnectionTest is like a callback, with a team in place of a Dag.
	KindConnectionTest Kind = "connection_test"
	// KindAssetEvent cannot be sent as a task. It marks a rejected asset
	// event, which is listed and replayed together with rejected tasks.
	KindAssetEvent Kind = "asset_event"
)

// State is where a task stands.
type State string

// The states, in the order in which a task can pass through them.
const (
	// Rejected work cannot run as sent, and can be replayed once mended.
	Rejected State = "rejected"
	// Waiting work holds no slot.
	Waiting State = "waiting"
	// Queued work holds its slots, and no worker has claimed it yet.
	Queued    State = "queued"
	Running   State = "running"
	Success   State = "success"
	Failed    State = "failed"
	Cancelled State = "cancelled"
)

// Final reports whether nothing more happens to a task in this state, short of
// a replay.
func (s State) Final() bool {
	return s == Rejected || s == Success || s == Failed || s == Cancelled
}

// Reason says why a task is in its state, or why an asset event did or did not
// reach a consumer. The empty reason is null in JSON.
type Reason string

// MarshalJSON writes the empty reason as null.
func (r Reason) MarshalJSON() ([]byte, error) { return textOrNull(string(r)), nil }

// Why work is rejected.
const (
	Malformed       Reason = "malformed"
	TooLarge        Reason = "too_large"
	UnknownDag      Reason = "unknown_dag"
	UnknownPool     Reason = "unknown_pool"
	PoolForbidden   Reason = "pool_forbidden"
	PoolTooSmall    Reason = "pool_too_small"
	UnknownExecutor Reason = "unknown_executor"
	BacklogFull     Reason = "backlog_full"
)

// Why work waits. The first that applies is given.
const (
	TeamPaused   Reason = "team_paused"
	NoWorker     Reason = "no_worker"
	TeamAtLimit  Reason = "team_at_limit"
	PoolFull     Reason = "pool_full"
	ExecutorFull Reason = "executor_full"
)

// Why work fails.
const (
	TaskFailed Reason = "task_failed"
	WorkerLost Reason = "worker_lost"
)

// Why an asset event reaches a consumer.
const (
	MultiTeamOff   Reason = "multi_team_off"
	GlobalConsumer Reason = "global_consumer"
	SameTeam       Reason = "same_team"
	GlobalProducer Reason = "global_producer"
	OptedIn        Reason = "opted_in"
)

// Why an asset event does not reach a consumer.
const (
	DagPaused          Reason = "dag_paused"
	ConsumerNotAllowed Reason = "consumer_not_allowed"
	TeamlessAPI        Reason = "teamless_api"
	GlobalRefused      Reason = "global_refused"
	NotOptedIn         Reason = "not_opted_in"
)

// Rejection says why a message cannot run as sent.
type Rejection struct {
	Reason Reason
	// Message says the same in a sentence, with the names.
	Message string
}

// Reject makes a rejection with a formatted message.
func Reject(reason Reason, format string, args ...any) *Rejection {
	return &Rejection{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

func (r *Rejection) Error() string { return string(r.Reason) + ": " + r.Message }
