package dispatcher_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// taskBodies encodes each task as a message of its own.
func taskBodies(t *testing.T, list ...events.Task) []string {
	t.Helper()
	return each(list, func(task events.Task) string {
		body, err := json.Marshal(task)
		if err != nil {
			t.Fatal(err)
		}
		return string(body)
	})
}

func taskIDs(list []events.Task) []string {
	return each(list, func(task events.Task) string { return task.ID })
}

func TestTeamsTasksOvertakeAnotherTeamsFlood(t *testing.T) {
	for name, broker := range map[string]func(*testing.T) string{
		"embedded NATS": func(*testing.T) string { return "" },
		"external NATS": func(t *testing.T) string { return testbed.NATS(t).URL() },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := rig.Start(t, rig.Setup{Catalog: site, NATS: broker(t)})
			conn, js := connect(t, r.Setup.Database), r.JetStream()
			// The flood has 47 MiB. A replica buffers about 8, and the stream holds 64.
			payload := []byte(`"` + strings.Repeat("p", 16<<10) + `"`)
			flood, few := tasks(3000, "a", "a", func(t *events.Task) { t.Payload = payload }), tasks(3, "b", "b")
			floodBodies := taskBodies(t, flood...)

			unlock := testbed.LockTable(t, r.Setup.Database, "plenum.task")
			testbed.PublishEach(t, js, "plenum.in.task.team_a", floodBodies...)
			testbed.PublishEach(t, js, "plenum.in.task.team_b", taskBodies(t, few...)...)
			unlock()
			r.CatchUp()

			want(t, "messages left on the stream", r.StreamInfo(events.InStream).State.Msgs, 0)
			for team, sent := range map[string][]events.Task{"team_a": flood, "team_b": few} {
				taken := queryColumn[string](t, conn, `select id from plenum.task where team = '`+team+`' order by seq`)
				testbed.WantLongList(t, "the tasks of "+team, taken, taskIDs(sent))
			}
			want(t, "tasks", count(t, conn, `select from plenum.task`), len(flood)+len(few))
			ahead := count(t, conn, `select from plenum.task
				where team = 'team_a' and seq < (select min(seq) from plenum.task where team = 'team_b')`)
			if ahead >= len(flood)/2 {
				t.Errorf("%d of the flood's %d tasks were taken in before team_b's first", ahead, len(flood))
			}
		})
	}
}

func TestSubjectPicksTheLineButNotTheTeam(t *testing.T) {
	r := start(t)
	consumer(r, `x`)
	// A scheduler's token has fewer rights on NATS than the rig's, and must have these subjects.
	secret := r.Token(api.NewToken{Name: "scheduler", Kind: access.SchedulerToken})
	broker, err := nats.Connect(r.NATSURL, nats.Token(secret))
	if err != nil {
		t.Fatal(err)
	}
	defer broker.Close()
	js, err := jetstream.New(broker)
	if err != nil {
		t.Fatal(err)
	}

	var wantTasks, wantRuns []string
	for _, line := range []string{"team_a", "team_b", "_global", "no_such_team"} {
		body := taskBodies(t, task("a", line))[0]
		testbed.PublishEach(t, js, "plenum.in.task."+line, body)
		testbed.PublishEach(t, js, "plenum.in.asset."+line, event(line, "x"))
		r.CatchUp()
		// It is the same work on whichever subject it comes again.
		r.Send(events.TaskSubject, body)
		r.Send(events.AssetSubject, event(line, "x"))
		wantTasks, wantRuns = append(wantTasks, line+" team_a waiting"), append(wantRuns, "consumer:"+line)
	}
	describe := func(task api.Task) string { return fmt.Sprintf("%s %s %s", task.ID, task.Team, task.State) }
	wantList(t, "tasks", each(r.Tasks(), describe), wantTasks...)
	wantList(t, "runs", runs(r), wantRuns...)
	for _, taken := range rig.All[api.AssetEvent](r, "/assets/events", nil) {
		want(t, "the team of the event on the line "+taken.ID, taken.Team, "team_a")
	}
}

func TestFloodingTeamIsRefusedAtPublishBeforeOthersAre(t *testing.T) {
	t.Parallel()
	// A subject may hold one message for each 4 KiB of the stream.
	const limit = (2 << 20) / (4 << 10)
	r := rig.Start(t, rig.Setup{Catalog: site, Environ: []string{"AIRFLOW__PLENUM__INTAKE_MAX_MB=2"}})
	js, flood := r.JetStream(), tasks(limit+1, "a", "a")
	bodies := taskBodies(t, flood...)

	unlock := testbed.LockTable(t, r.Setup.Database, "plenum.task")
	testbed.PublishEach(t, js, "plenum.in.task.team_a", bodies[:limit]...)
	_, err := js.Publish(t.Context(), "plenum.in.task.team_a", []byte(bodies[limit]))
	if _, refused := errors.AsType[*jetstream.APIError](err); !refused {
		t.Fatalf("message %d on one subject: got %v, want JetStream's refusal", limit+1, err)
	}
	testbed.PublishEach(t, js, "plenum.in.task.team_b", taskBodies(t, task("b", "b"))...)
	testbed.PublishEach(t, js, events.TaskSubject, taskBodies(t, task("global", "global"))...)
	unlock()
	r.CatchUp()

	taken := func(dagID string) []string {
		return each(r.Tasks("dag_id", dagID), func(task api.Task) string { return task.ID })
	}
	testbed.WantLongList(t, "the flood's tasks", taken("a"), taskIDs(flood[:limit]))
	wantList(t, "the others' tasks", slices.Concat(taken("b"), taken("global")), "b", "global")

	// There is room again once intake has caught up.
	r.Send("plenum.in.task.team_a", bodies[limit])
	testbed.WantLongList(t, "the flood's tasks after a retry", taken("a"), taskIDs(flood))
}
