package client_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// startWithDags starts Plenum with the Dags "a" and "global", and waits until it answers lookups.
func startWithDags(t *testing.T) *rig.Rig {
	t.Parallel()
	r := rig.Start(t, rig.Setup{Catalog: `
teams: [{name: team_a}]
bundles: [{name: a_dags, team_name: team_a}, {name: shared}]
dags: [{dag_id: a, bundle_name: a_dags}, {dag_id: global, bundle_name: shared}]
`})
	conn := r.Conn()
	testbed.Eventually(t, "an answer to a lookup", func() bool {
		_, err := conn.Request(events.LookupSubject, []byte("[]"), time.Second)
		return err == nil
	})
	return r
}

func TestASchedulersTasksReachTheLedgerThroughTheirTeamsLines(t *testing.T) {
	r := startWithDags(t)
	watcher := r.Conn()
	published, err := watcher.SubscribeSync("plenum.in.>")
	must(t, errors.Join(err, watcher.Flush()))
	scheduler, err := client.Connect(r.NATSURL, r.Token(api.NewToken{Name: "t", Kind: access.SchedulerToken}))
	must(t, err)
	defer scheduler.Close()
	scheduler.SetLookupWait(time.Hour)

	for dagID, want := range map[string]string{
		"a": "plenum.in.task.team_a", "global": "plenum.in.task._global", "unknown": "plenum.in.task",
	} {
		must(t, scheduler.PublishTasks(t.Context(), tasksOf(dagID)...))
		message, err := published.NextMsg(time.Minute)
		if must(t, err); message.Subject != want {
			t.Errorf("the task of %s went on %s, want %s", dagID, message.Subject, want)
		}
	}
	if r.CatchUp(); len(r.Tasks()) != 3 {
		t.Errorf("the ledger has %d tasks", len(r.Tasks()))
	}
}

func TestLookupAnswersOnlySoundRequestsAndOnlyToAnInbox(t *testing.T) {
	conn := startWithDags(t).Conn()
	answers := make(chan *nats.Msg, 8)
	for _, subject := range []string{"elsewhere", "_INBOX.test"} {
		_, err := conn.ChanSubscribe(subject, answers)
		must(t, err)
	}
	// One replica answers in order, so an answer to any but the last would come first.
	for _, request := range [][2]string{
		{"elsewhere", `["global"]`},
		{"_INBOX.test", `{"a":1}`},
		{"_INBOX.test", `[` + strings.Repeat(`"global",`, events.MaxBatch) + `"global"]`},
		{"_INBOX.test", `["a","unknown"]`},
	} {
		must(t, conn.PublishRequest(events.LookupSubject, request[0], []byte(request[1])))
	}
	select {
	case answer := <-answers:
		if string(answer.Data) != `{"a":"team_a"}` {
			t.Errorf("got %s on %s", answer.Data, answer.Subject)
		}
	case <-time.After(time.Minute):
		t.Error("got no answer")
	}
}
