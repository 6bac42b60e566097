package events

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"math"
	"strconv"
)

// Task says that a piece of work is ready to run. It is published on
// [TaskSubject]. A task never names its own team: that comes from the catalog.
type Task struct {
	// ID tells work apart within a Dag: the same DagID and ID sent again does
	// nothing. By default it is derived from the run, task, map index and try.
	// Callbacks and connection tests must give one.
	ID string `json:"id,omitempty"`
	// Kind is [KindTask] by default.
	Kind   Kind   `json:"kind,omitempty"`
	DagID  string `json:"dag_id,omitempty"`
	RunID  string `json:"run_id,omitempty"`
	TaskID string `json:"task_id,omitempty"`
	// BundleName is a guard: if it is given and is not the Dag's bundle, the
	// task is rejected as [UnknownDag].
	BundleName string `json:"bundle_name,omitempty"`
	// TeamName is read for [KindConnectionTest] alone, which has no Dag.
	TeamName Team `json:"team_name,omitempty"`
	// MapIndex is -1 by default.
	MapIndex *int `json:"map_index,omitzero"`
	// TryNumber is 1 by default.
	TryNumber int `json:"try_number,omitzero"`
	// Pool is default_pool_<team> by default if that exists, else default_pool.
	Pool string `json:"pool,omitempty"`
	// PoolSlots is 1 by default.
	PoolSlots int `json:"pool_slots,omitzero"`
	// PriorityWeight is 1 by default. Higher goes first, inside the team only.
	PriorityWeight *int64 `json:"priority_weight,omitzero"`
	// Executor is an alias, a module path or a class name. By default it is the
	// team's first executor, else the first global one.
	Executor string `json:"executor,omitempty"`
	// Payload is handed to the executor unchanged, and shown only to Admin.
	Payload json.RawMessage `json:"payload,omitzero"`
}

// ParseTask reads one object of a task message, and fills in the defaults that
// need no catalog. With a rejection it still returns the fields that were
// sound. The payload shares memory with object.
//
// A nil *Rejection is not nil once it is assigned to an error variable. Use
// [DecodeTask] to get an error.
func ParseTask(object []byte) (Task, *Rejection) {
	var r reader
	task := Task{Kind: KindTask, MapIndex: new(-1), TryNumber: 1, PoolSlots: 1, PriorityWeight: new(int64(1))}
	var teamName []byte
	for field, value := range r.members("a task", object) {
		switch field {
		case "id":
			task.ID = r.name(field, value)
		case "kind":
			task.Kind = r.kind(r.name(field, value))
		case "dag_id":
			task.DagID = r.name(field, value)
		case "run_id":
			task.RunID = r.name(field, value)
		case "task_id":
			task.TaskID = r.name(field, value)
		case "bundle_name":
			task.BundleName = r.name(field, value)
		case "team_name":
			teamName = value
		case "map_index":
			*task.MapIndex = int(r.integer(field, value, -1, math.MaxInt32, -1))
		case "try_number":
			task.TryNumber = int(r.integer(field, value, 1, math.MaxInt32, 1))
		case "pool":
			task.Pool = r.name(field, value)
		case "pool_slots":
			task.PoolSlots = int(r.integer(field, value, 1, math.MaxInt32, 1))
		case "priority_weight":
			*task.PriorityWeight = r.integer(field, value, math.MinInt64, math.MaxInt64, 1)
		case "executor":
			task.Executor = r.name(field, value)
		case "payload":
			task.Payload = r.opaque(field, value)
		}
	}
	if task.Kind == KindConnectionTest && teamName != nil {
		task.TeamName = r.team("team_name", teamName)
	}
	r.complete(&task)
	return task, r.rejection
}

// DecodeTask is [ParseTask] with an ordinary error, which is nil for a sound task
// and a *[Rejection] otherwise.
func DecodeTask(object []byte) (Task, error) {
	task, rejection := ParseTask(object)
	if rejection != nil {
		return task, rejection
	}
	return task, nil
}

func (r *reader) kind(name string) Kind {
	switch kind := Kind(name); kind {
	case KindTask, KindCallback, KindConnectionTest:
		return kind
	case "":
	default:
		r.reject(Malformed, "kind must be task, callback or connection_test, not %s", quote(name))
	}
	return KindTask
}

// complete checks the fields that the task's kind needs, and clears those that
// it has no use for.
func (r *reader) complete(task *Task) {
	if task.Kind == KindConnectionTest {
		task.DagID, task.RunID, task.BundleName = "", "", ""
	} else {
		r.require("dag_id", task.DagID)
		r.require("run_id", task.RunID)
	}
	if task.Kind != KindTask {
		r.require("id", task.ID)
		task.Pool, task.PoolSlots = "", 0
		return
	}
	r.require("task_id", task.TaskID)
	if task.ID == "" && (r.rejection == nil || r.rejection.Reason == TooLarge) {
		task.ID = task.derivedID()
	}
}

// derivedID is part of the stored format: changing it would run work again.
// Its first digits depend on the run alone, which keeps the tasks of one run
// together in the ledger's index.
func (t *Task) derivedID() string {
	text := make([]byte, 0, 256)
	text = append(append(append(text, t.DagID...), 0), t.RunID...)
	run := sha256.Sum256(text)
	text = append(append(append(text, 0), t.TaskID...), 0)
	text = append(strconv.AppendInt(text, int64(*t.MapIndex), 10), 0)
	whole := sha256.Sum256(strconv.AppendInt(text, int64(t.TryNumber), 10))
	return hex.EncodeToString(append(run[:4], whole[:12]...))
}
