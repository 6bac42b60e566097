package events

import (
	"bytes"
	"testing"
)

var rejectedTasks = map[string]struct{ object, want string }{
	"nothing":       {``, "malformed: a task must be a JSON object, not nothing"},
	"null":          {`null`, "malformed: a task must be a JSON object, not null"},
	"an array":      {`["hunter2"]`, "malformed: a task must be a JSON object, not an array"},
	"binary":        {"\xff\x00hunter2", "malformed: a task must be a JSON object, not other text"},
	"cut short":     {`{"payload": "hunter2`, "malformed: a task is not JSON: it ends before its closing brace"},
	"bad payload":   {`{"payload": {"hunter2": NaN}}`, "malformed: a task is not JSON: invalid character 'N'"},
	"two objects":   {taskWith(``) + "\n{}", "malformed: a task is not JSON: text follows the object"},
	"no dag_id":     {`{"run_id": "r", "task_id": "t"}`, "malformed: dag_id is required"},
	"null run_id":   {`{"dag_id": "d", "run_id": null, "task_id": "t"}`, "malformed: run_id is required"},
	"empty task_id": {taskWith(`"task_id": ""`), "malformed: task_id is required"},

	"unknown kind":          {taskWith(`"kind": "asset_event"`), "malformed: kind must be task, callback or connection_test"},
	"callback with no id":   {taskWith(`"kind": "callback"`), "malformed: id is required"},
	"callback with no run":  {`{"kind": "callback", "id": "c", "dag_id": "d"}`, "malformed: run_id is required"},
	"test with no id":       {`{"kind": "connection_test"}`, "malformed: id is required"},
	"test for a wildcard":   {`{"kind": "connection_test", "id": "c", "team_name": "a.>"}`, "malformed: team_name: team name"},
	"test for global token": {`{"kind": "connection_test", "id": "c", "team_name": "_global"}`, "malformed: team_name: team name"},

	"number for a name": {taskWith(`"id": 7`), "malformed: id must be a string, not 7"},
	"long name":         {taskWith(`"dag_id": ` + stringOfSize(253)), "malformed: dag_id has 251 characters, and may have 250"},
	"NUL":               {taskWith(`"id": "a\u0000"`), "malformed: id contains a control character"},
	"raw NUL":           {taskWith("\"id\": \"a\x00\""), "malformed: a task is not JSON"},
	"not UTF-8":         {taskWith("\"run_id\": \"caf\xe9\""), "malformed: run_id is not valid UTF-8"},
	"half a pair":       {taskWith(`"task_id": "\ud800"`), "malformed: task_id is not valid UTF-8"},

	"number in quotes": {taskWith(`"try_number": "2"`), `malformed: try_number must be a whole number from 1 to 2147483647, not the string "2"`},
	"try 0":            {taskWith(`"try_number": 0`), "malformed: try_number must be"},
	"fraction":         {taskWith(`"pool_slots": 1.5`), "malformed: pool_slots must be"},
	"no slots":         {taskWith(`"pool_slots": 0`), "malformed: pool_slots must be"},
	"low map_index":    {taskWith(`"map_index": -2`), "malformed: map_index must be"},
	"high map_index":   {taskWith(`"map_index": 2147483648`), "malformed: map_index must be"},
	"65-bit priority":  {taskWith(`"priority_weight": 9223372036854775808`), "malformed: priority_weight must be"},

	"large payload":     {taskWith(`"payload": ` + stringOfSize(MaxPayloadBytes+1)), "too_large: payload has 262145 bytes"},
	"deep payload":      {taskWith(`"payload": ` + nested(maxPayloadDepth+1)), "too_large: payload nests more than 500"},
	"payload not UTF-8": {taskWith("\"payload\": \"hunter2\xff\""), "malformed: payload is not valid UTF-8"},
}

func TestParseTaskRejects(t *testing.T) {
	for name, test := range rejectedTasks {
		t.Run(name, func(t *testing.T) {
			_, rejection := ParseTask([]byte(test.object))
			wantRejection(t, rejection, test.want)
		})
	}
}

func TestRejectedTaskKeepsWhatWasSound(t *testing.T) {
	task, _ := ParseTask([]byte(`{"run_id": 7, "dag_id": "etl", "id": "mine"}`))
	if task.ID != "mine" || task.DagID != "etl" || task.RunID != "" {
		t.Errorf("got %+v", task)
	}
}

// An id derived from a faulty field's default would be some other task's.
func TestIDIsDerivedFromSoundFieldsOnly(t *testing.T) {
	large := `"payload": ` + stringOfSize(MaxPayloadBytes+1)
	for fields, want := range map[string]string{
		large:                        loadID,
		`"map_index": "3"`:           "",
		large + `, "map_index": "3"`: "",
		`"map_index": "3", ` + large: "",
		large + `, "run_id": ""`:     "",
	} {
		if task, rejection := ParseTask([]byte(taskWith(fields))); task.ID != want {
			t.Errorf("with %v the id is %q, want %q", rejection, task.ID, want)
		}
	}
}

func FuzzParseTask(f *testing.F) {
	f.Add([]byte(taskWith(`"map_index": 0, "try_number": 2, "priority_weight": -1, "payload": {"a": ["\u0000"]}`)))
	f.Add([]byte(`{"kind": "connection_test", "id": "c", "team_name": "team_a", "pool": "p", "executor": "e"}`))
	for _, test := range rejectedTasks {
		if len(test.object) < 1000 {
			f.Add([]byte(test.object))
		}
	}
	f.Fuzz(func(t *testing.T, object []byte) {
		original := bytes.Clone(object)
		task, rejection := ParseTask(object)
		if !bytes.Equal(object, original) {
			t.Fatal("parsing changed the message")
		}
		wantStorable(t, task.ID, task.DagID, task.RunID, task.TaskID, task.BundleName, task.Pool, task.Executor)
		if task.TeamName != "" && CheckTeamName(string(task.TeamName)) != nil {
			t.Errorf("%q passed for a team", task.TeamName)
		}
		if rejection != nil {
			wantStorable(t, rejection.Message)
			return
		}
		if task.ID == "" || !bytes.Contains(object, task.Payload) {
			t.Errorf("accepted as %+v", task)
		}
		task.Payload = compacted(t, task.Payload)
		wantParsed(t, ParseTask, marshal(t, task), task)
	})
}
