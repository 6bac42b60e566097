package events

import "encoding/json"

// Attach is a worker's first request, on [AttachSubject].
type Attach struct {
	// Executor is an alias, a module path or a class name. By default it is the
	// first executor of the subject's team.
	Executor string `json:"executor,omitempty"`
	// SupportsMultiTeam must be true to serve a team's executor.
	SupportsMultiTeam bool `json:"supports_multi_team"`
}

// Attached answers an [Attach].
type Attached struct {
	// Error says why the worker is refused. Asking again will not help.
	Error string `json:"error,omitempty"`
	// Executor is the module path to give in each [Exchange].
	Executor string `json:"executor,omitempty"`
	// Settings holds, by section and key, what is set for the executor's team.
	// A global executor gets none.
	Settings map[string]map[string]string `json:"settings,omitempty"`
	// HeartbeatSeconds is the longest that a worker may leave between exchanges
	// that carry Holding.
	HeartbeatSeconds float64 `json:"heartbeat_seconds,omitzero"`
}

// Exchange is all that a worker has to say, on [ExchangeSubject]: it reports,
// claims and sends its heartbeat in one request.
//
// A worker has one exchange in flight, and sends it again unchanged until it is
// answered. A repeat gets the same tasks, so a lost reply loses nothing.
type Exchange struct {
	// WorkerID is random, and new each time a worker starts: 16 to 64 letters
	// and digits.
	WorkerID string `json:"worker_id"`
	// Sequence is 1 in a worker's first exchange, and grows with each new one.
	Sequence int64 `json:"sequence"`
	// Name is how people know the worker, such as its host.
	Name        string `json:"name,omitempty"`
	Executor    string `json:"executor"`
	Concurrency int    `json:"concurrency"`
	// Free is how many more tasks the worker can start now.
	Free    int      `json:"free"`
	Reports []Report `json:"reports,omitempty"`
	// Holding lists dispatch ids that are not yet reported, and renews their leases.
	Holding []string `json:"holding,omitempty"`
	// Draining says that the worker will claim nothing more.
	Draining bool `json:"draining,omitzero"`
}

// Report ends a task. A report under an old dispatch id changes nothing.
type Report struct {
	DispatchID string `json:"dispatch_id"`
	// State is [Success] or [Failed].
	State   State  `json:"state"`
	Message string `json:"message,omitempty"`
}

// Exchanged answers an [Exchange]. By then its reports are in the ledger.
type Exchanged struct {
	// Sequence is that of the exchange answered.
	Sequence int64 `json:"sequence"`
	// Error says why the exchange is refused. Sending it again will not help.
	Error string `json:"error,omitempty"`
	// Stop lists dispatch ids that were cancelled, or whose lease is gone.
	Stop []string `json:"stop,omitempty"`
	// HeartbeatSeconds replaces the interval given before.
	HeartbeatSeconds float64 `json:"heartbeat_seconds,omitzero"`
	// Tasks are now the worker's, and running as far as the ledger knows.
	Tasks []Dispatch `json:"tasks,omitempty"`
}

// Dispatch is a task in a worker's hands.
type Dispatch struct {
	// DispatchID is unguessable, and names this one handing-over of the task.
	DispatchID string `json:"dispatch_id"`
	Work
	// Token reads the variables and connections of the task's team, for as long
	// as the task runs.
	Token   string          `json:"token,omitempty"`
	Payload json.RawMessage `json:"payload,omitzero"`
}
