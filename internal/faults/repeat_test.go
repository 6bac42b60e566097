//go:build linux

package faults

import (
	"crypto/rand"
	"encoding/json"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestReplyLostBeforeALongOutageIsGivenAgain(t *testing.T) {
	t.Parallel()
	site := rig.Start(t, rig.Setup{Catalog: smallCatalog})
	site.SendTasks(newTask("claimed", "a", "busy", job{Slots: 1}))
	site.Await("claimed", events.Waiting)
	request, err := json.Marshal(events.Exchange{
		WorkerID: rand.Text(), Sequence: 1, Executor: site.Why("claimed").Executor, Concurrency: 1, Free: 1,
	})
	must(t, "encode an exchange", err)
	exchange := func() (reply events.Exchanged) {
		connection := site.Conn()
		inbox, err := connection.SubscribeSync(events.InboxSubject("", rand.Text()))
		must(t, "subscribe", err)
		testbed.Eventually(t, "an answer", func() bool {
			must(t, "send an exchange", connection.PublishRequest(events.ExchangeSubject(""), inbox.Subject, request))
			answer, err := inbox.NextMsg(time.Second)
			return err == nil && json.Unmarshal(answer.Data, &reply) == nil
		})
		return reply
	}
	lost := exchange()

	// A day's outage, by the ledger's clocks.
	must(t, "stop the replica", site.Stop())
	for _, change := range []string{"worker set heard_at", "lease set heard_at", "admission set ticked_at"} {
		query(t, site.Setup.Database, `update plenum.`+change+` = now() - interval '1 day'`)
	}
	site = rig.Start(t, site.Setup)
	await(t, "a tick", func() bool {
		return query(t, site.Setup.Database, `select from plenum.admission where ticked_at > now() - interval '1 hour'`) > 0
	})

	if again := exchange(); len(lost.Tasks) != 1 || len(again.Tasks) != 1 || again.Tasks[0].DispatchID != lost.Tasks[0].DispatchID {
		t.Errorf("the lost reply held %v, and the repeat's holds %v", lost.Tasks, again.Tasks)
	}
}
