package dispatcher_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestSecondInstallationOnOneNATSAccountIsRefused(t *testing.T) {
	t.Parallel()
	first := rig.Start(t, rig.Setup{Catalog: site, NATS: testbed.NATS(t).URL()})
	firstDatabase := queryColumn[string](t, connect(t, first.Setup.Database), `select current_database()::text`)[0]

	// Its limits differ, so that it would show if it changed the streams before it was refused.
	_, err := rig.TryStart(t, rig.Setup{
		Catalog: site, NATS: first.Setup.NATS,
		Environ: []string{"AIRFLOW__PLENUM__INTAKE_MAX_MB=8", "AIRFLOW__PLENUM__OUT_MAX_MB=8"},
	})
	if err == nil {
		t.Fatal("the second installation started")
	}
	namesTheFirst := regexp.MustCompile(`\b` + firstDatabase + `\b`).MatchString(err.Error())
	if !strings.Contains(err.Error(), "another installation") || !namesTheFirst {
		t.Errorf("got %q, want an error that names another installation and its database %s", err, firstDatabase)
	}

	for _, stream := range []string{events.InStream, events.OutStream} {
		want(t, "the size of "+stream, first.StreamInfo(stream).Config.MaxBytes, 64<<20)
	}
	out := first.Follow()
	first.Work(worker.Config{Concurrency: 5}, rig.Succeed)
	sent := tasks(20, "a", "t")
	first.Send(events.TaskSubject, taskBodies(t, sent...)...)
	for _, task := range sent {
		awaitOutcome(t, out, task.ID, events.Success)
	}
	want(t, "tasks in the first ledger", len(first.Tasks()), len(sent))
}

func TestIntakeWorksWithinLowJetStreamLimits(t *testing.T) {
	for name, config := range map[string]testbed.NATSConfig{
		"the server's max_ack_pending":   {JetStream: `limits { max_ack_pending: 20 }`},
		"the server's max_request_batch": {JetStream: `limits { max_request_batch: 10 }`},
		"both of the server's":           {JetStream: `limits { max_ack_pending: 20, max_request_batch: 10 }`},
		"the account's max_ack_pending": {Server: `
			accounts { PLENUM { jetstream { max_ack_pending: 20 }, users: [{user: plenum}] } }
			no_auth_user: plenum`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := rig.Start(t, rig.Setup{Catalog: site, NATS: testbed.ConfiguredNATS(t, config).URL()})
			consumer(r, `x`)
			// The rig's connections give a token, which a server with accounts of its own refuses.
			broker, err := nats.Connect(r.Setup.NATS)
			if err != nil {
				t.Fatal(err)
			}
			defer broker.Close()
			js, err := jetstream.New(broker)
			if err != nil {
				t.Fatal(err)
			}

			const taskCount, eventCount = 400, 100
			testbed.PublishEach(t, js, events.TaskSubject, taskBodies(t, tasks(taskCount, "a", "t")...)...)
			testbed.PublishEach(t, js, events.AssetSubject, numberedEvents(eventCount, "e", "x")...)
			r.CatchUp()
			want(t, "waiting tasks", len(r.Tasks("state", "waiting")), taskCount)
			want(t, "runs", len(runs(r)), eventCount)
		})
	}
}
