package events

import (
	"encoding/json"
	"reflect"
	"testing"
)

func TestShapesOnTheWire(t *testing.T) {
	work := Work{ID: "1", Kind: KindTask, DagID: "d", RunID: "r", TaskID: "t", MapIndex: -1, TryNumber: 1, Pool: "p", Executor: "a.B"}
	owned := work
	owned.Team, owned.ExecutorTeam = "team_a", "team_a"
	const start = `{"id":"1","kind":"task","dag_id":"d","run_id":"r","task_id":"t","map_index":-1,"try_number":1,`
	event := RunEvent{ID: "e", Asset: Asset{Name: "n", URI: "u"}, Producer: Producer{DagID: "p"}, Extra: json.RawMessage(`[1]`)}

	for name, test := range map[string]struct {
		message any
		want    string
	}{
		"a global outcome": {&Outcome{Work: work, State: Running, Revision: 2}, start +
			`"team":null,"pool":"p","executor":"a.B","executor_team":null,"state":"running","reason":null,"message":"","revision":2}`},
		"a team's outcome": {&Outcome{Work: owned, State: Failed, Reason: WorkerLost, Message: "m", Revision: 3}, start +
			`"team":"team_a","pool":"p","executor":"a.B","executor_team":"team_a","state":"failed","reason":"worker_lost","message":"m","revision":3}`},
		"a global run": {&Run{DagID: "d", RunID: "r", Events: []RunEvent{event}},
			`{"dag_id":"d","run_id":"r","team":null,"events":[{"id":"e","asset":{"name":"n","uri":"u"},"producer":{"dag_id":"p"},"extra":[1]}]}`},
		"a truncated run": {&Run{DagID: "d", RunID: "r", Team: "team_a", Events: []RunEvent{}, EventsTruncated: true},
			`{"dag_id":"d","run_id":"r","team":"team_a","events":[],"events_truncated":true}`},
		"a decision": {&Decision{DagID: "d", Reason: DagPaused}, `{"dag_id":"d","team":null,"allowed":false,"reason":"dag_paused"}`},
	} {
		t.Run(name, func(t *testing.T) {
			if got := string(marshal(t, test.message)); got != test.want {
				t.Errorf("got  %s\nwant %s", got, test.want)
			}
			back := reflect.New(reflect.TypeOf(test.message).Elem()).Interface()
			if err := json.Unmarshal([]byte(test.want), back); err != nil || !reflect.DeepEqual(back, test.message) {
				t.Errorf("read back as %+v with error %v", back, err)
			}
		})
	}
}

func TestFinalStates(t *testing.T) {
	for state, want := range map[State]bool{
		Waiting: false, Queued: false, Running: false,
		Rejected: true, Success: true, Failed: true, Cancelled: true,
	} {
		if state.Final() != want {
			t.Errorf("%s: got %t", state, !want)
		}
	}
}
