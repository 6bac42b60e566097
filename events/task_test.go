package events

import (
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"
)

// loadID is the id derived for the task of taskWith. Ledgers hold such ids, so
// a change that fails this test would run their work again.
const loadID = "188d8a3f3956468e427039936141851b"

// taskWith is a sound task with more fields. A repeated field replaces the first.
func taskWith(fields string) string {
	return `{"dag_id": "etl", "run_id": "monday", "task_id": "load"` + strings.TrimSuffix(", "+fields, ", ") + `}`
}

func TestParseTask(t *testing.T) {
	unchanged := func(*Task) {}
	withPayload := func(payload string) func(*Task) {
		return func(task *Task) { task.Payload = json.RawMessage(payload) }
	}
	const oddPayload = `{ "b": "\u0000\ud800<", "b": 1.10e999 }`
	longest := strings.Repeat("é", MaxNameLength)
	for name, test := range map[string]struct {
		fields string
		change func(*Task)
	}{
		"defaults":       {``, unchanged},
		"said aloud":     {`"kind": "task", "map_index": -1, "try_number": 1, "pool_slots": 1, "priority_weight": 1`, unchanged},
		"unknown fields": {`"queue": {"dag_id": 1}, "DAG_ID": "other"`, unchanged},
		"its own team":   {`"team": "team_b", "team_name": 7`, unchanged},
		"empty strings":  {`"id": "", "kind": "", "pool": "", "executor": ""`, unchanged},
		"null is absent": {`"id": null, "kind": null, "bundle_name": null, "map_index": null, "try_number": null,
			"pool": null, "pool_slots": null, "priority_weight": null, "executor": null, "payload": null`, unchanged},
		"routing": {`"bundle_name": "b", "pool": "p", "pool_slots": 3, "executor": "e"`, func(task *Task) {
			task.BundleName, task.Pool, task.PoolSlots, task.Executor = "b", "p", 3, "e"
		}},
		"zeros are values": {`"id": "x", "map_index": 0, "try_number": 2, "priority_weight": 0`, func(task *Task) {
			task.ID, *task.MapIndex, task.TryNumber, *task.PriorityWeight = "x", 0, 2, 0
		}},
		"highest priority":  {`"priority_weight": 9223372036854775807`, func(task *Task) { *task.PriorityWeight = math.MaxInt64 }},
		"lowest priority":   {`"priority_weight": -9223372036854775808`, func(task *Task) { *task.PriorityWeight = math.MinInt64 }},
		"escapes":           {`"\u0069d": "\ud83d\ude00\/"`, func(task *Task) { task.ID = "😀/" }},
		"longest name":      {`"id": "` + longest + `"`, func(task *Task) { task.ID = longest }},
		"payload unchanged": {`"payload": ` + oddPayload, withPayload(oddPayload)},
		"largest payload":   {`"payload": ` + stringOfSize(MaxPayloadBytes), withPayload(stringOfSize(MaxPayloadBytes))},
		"deepest payload":   {`"payload": ` + nested(maxPayloadDepth), withPayload(nested(maxPayloadDepth))},
		"callback takes no slot": {`"kind": "callback", "id": "c", "task_id": "", "pool": "p", "pool_slots": 2`, func(task *Task) {
			task.Kind, task.ID, task.TaskID, task.PoolSlots = KindCallback, "c", "", 0
		}},
		"connection test has no Dag": {`"team_name": "team_a", "kind": "connection_test", "id": "c", "bundle_name": "b"`, func(task *Task) {
			task.Kind, task.ID, task.TeamName, task.DagID, task.RunID, task.PoolSlots = KindConnectionTest, "c", "team_a", "", "", 0
		}},
		"global connection test": {`"kind": "connection_test", "id": "c"`, func(task *Task) {
			task.Kind, task.ID, task.DagID, task.RunID, task.PoolSlots = KindConnectionTest, "c", "", "", 0
		}},
	} {
		t.Run(name, func(t *testing.T) {
			want := Task{
				ID: loadID, Kind: KindTask, DagID: "etl", RunID: "monday", TaskID: "load",
				MapIndex: new(-1), TryNumber: 1, PoolSlots: 1, PriorityWeight: new(int64(1)),
			}
			test.change(&want)
			wantParsed(t, ParseTask, []byte(taskWith(test.fields)), want)

			want.Payload = compacted(t, want.Payload)
			wantParsed(t, ParseTask, marshal(t, want), want)
		})
	}
}

func TestDerivedIDTellsWorkApart(t *testing.T) {
	seen := map[string]string{}
	for _, fields := range []string{
		``, `"dag_id": "other"`, `"run_id": "other"`, `"task_id": "other"`, `"map_index": 0`, `"try_number": 2`,
		`"dag_id": "etlm", "run_id": "onday"`, `"map_index": 1, "try_number": 11`, `"map_index": 11, "try_number": 1`,
	} {
		task, _ := ParseTask([]byte(taskWith(fields)))
		if other, found := seen[task.ID]; found {
			t.Errorf("{%s} and {%s} share the id %q", fields, other, task.ID)
		}
		seen[task.ID] = fields
	}
}

func TestDecodeTaskReturnsAnOrdinaryError(t *testing.T) {
	if task, err := DecodeTask([]byte(taskWith(""))); err != nil || task.ID != loadID {
		t.Errorf("a sound task gave %+v and %#v", task, err)
	}
	task, err := DecodeTask([]byte(`{"dag_id": "etl"}`))
	if rejection, ok := errors.AsType[*Rejection](err); !ok || rejection.Reason != Malformed || task.DagID != "etl" {
		t.Errorf("an unsound task gave %+v and %#v", task, err)
	}
}

func BenchmarkParseTask(b *testing.B) {
	const fields = `"run_id": "scheduled__2026-01-05T00:00:00+00:00", "bundle_name": "team_a_dags", "map_index": 12,
		"try_number": 2, "pool": "warehouse", "pool_slots": 2, "priority_weight": 10, "executor": "LocalExecutor",
		"payload": {"command": ["python", "-m", "etl.load", "--table", "orders", ARGUMENT]}`
	object := taskWith(fields)
	message := []byte(strings.Replace(object, "ARGUMENT", stringOfSize(400-len(object)+len("ARGUMENT")), 1))
	b.SetBytes(int64(len(message)))
	b.ReportAllocs()
	for b.Loop() {
		if _, rejection := ParseTask(message); rejection != nil {
			b.Fatal(rejection)
		}
	}
}
