package events

import "encoding/json"

// Work identifies a task, and says where it was routed. What a message never
// gave, or routing never reached, is empty.
type Work struct {
	ID        string `json:"id"`
	Kind      Kind   `json:"kind"`
	DagID     string `json:"dag_id"`
	RunID     string `json:"run_id"`
	TaskID    string `json:"task_id"`
	MapIndex  int    `json:"map_index"`
	TryNumber int    `json:"try_number"`
	Team      Team   `json:"team"`
	Pool      string `json:"pool"`
	// Executor is the executor's module path.
	Executor string `json:"executor"`
	// ExecutorTeam is empty for a global executor, whatever the task's team.
	ExecutorTeam Team `json:"executor_team"`
}

// Outcome says that a task is running or has reached a final state. Outcomes
// are published on [OutcomeSubject], at least once each.
type Outcome struct {
	Work
	State   State  `json:"state"`
	Reason  Reason `json:"reason"`
	Message string `json:"message"`
	// Revision grows with each change of one task, so that a reader can drop
	// repeats and stale news.
	Revision int `json:"revision"`
}

// Run asks the scheduler for a Dag run. Runs are published on [RunSubject], at
// least once each.
type Run struct {
	DagID string `json:"dag_id"`
	// RunID is the same whenever the request is repeated.
	RunID  string     `json:"run_id"`
	Team   Team       `json:"team"`
	Events []RunEvent `json:"events"`
	// EventsTruncated says that events were left out to fit the message. The
	// HTTP API has them all.
	EventsTruncated bool `json:"events_truncated,omitzero"`
}

// RunEvent is an asset event as the run that it started sees it.
type RunEvent struct {
	ID       string          `json:"id"`
	Asset    Asset           `json:"asset"`
	Producer Producer        `json:"producer"`
	Extra    json.RawMessage `json:"extra"`
}

// Decision says whether an asset event reached one consumer, and why.
type Decision struct {
	DagID   string `json:"dag_id"`
	Team    Team   `json:"team"`
	Allowed bool   `json:"allowed"`
	Reason  Reason `json:"reason"`
}
