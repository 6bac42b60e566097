package broker_test

import (
	"slices"
	"testing"
)

// The subjects are spelled out, so that a change to the wire shows up here.
var (
	intake = []string{
		"plenum.in.task", "plenum.in.task.team_a", "plenum.in.task._global",
		"plenum.in.asset", "plenum.in.asset.team_a", "plenum.in.asset._global", "plenum.lookup.teams",
	}
	outAndInboxes = []string{
		"plenum.out.task.team_a", "plenum.out.task.team_b", "plenum.out.run.team_a", "_INBOX.one", "plenum.server.one",
		"plenum.inbox.team_a.one", "plenum.inbox.team_b.one", "plenum.inbox._global.one", "plenum.queue.team_a.one",
	}
	following = []string{
		"$JS.API.INFO", "$JS.API.STREAM.NAMES", "$JS.API.STREAM.INFO.PLENUM_OUT",
		"$JS.API.CONSUMER.CREATE.PLENUM_OUT", "$JS.API.CONSUMER.CREATE.PLENUM_OUT.one",
		"$JS.API.CONSUMER.CREATE.PLENUM_OUT.one.plenum.out.task.team_a", "$JS.API.CONSUMER.DURABLE.CREATE.PLENUM_OUT.one",
		"$JS.API.CONSUMER.INFO.PLENUM_OUT.one", "$JS.API.CONSUMER.MSG.NEXT.PLENUM_OUT.one", "$JS.API.CONSUMER.DELETE.PLENUM_OUT.one",
		"$JS.ACK.PLENUM_OUT.one.1.1.1.1.0", "$JS.ACK._.hash.PLENUM_OUT.one.1.1.1.1.0",
		"$JS.FC.PLENUM_OUT.one.x", "$JS.FC._.hash.PLENUM_OUT.one.x",
	}
	managing = []string{
		"$JS.API.STREAM.INFO.PLENUM_IN", "$JS.API.STREAM.MSG.GET.PLENUM_IN", "$JS.API.DIRECT.GET.PLENUM_IN",
		"$JS.API.CONSUMER.CREATE.PLENUM_IN", "$JS.API.CONSUMER.CREATE.PLENUM_IN.one", "$JS.API.CONSUMER.DURABLE.CREATE.PLENUM_IN.one",
		"$JS.API.CONSUMER.MSG.NEXT.PLENUM_IN.one", "$JS.API.CONSUMER.DELETE.PLENUM_IN.one",
		"$JS.ACK.PLENUM_IN.one.1.1.1.1.0", "$JS.ACK._.hash.PLENUM_IN.one.1.1.1.1.0", "$JS.ACK.PLENUM_IN.one.PLENUM_OUT.1.1.1.0",
		"$JS.API.STREAM.MSG.GET.PLENUM_OUT", "$JS.API.DIRECT.GET.PLENUM_OUT", "$JS.API.STREAM.MSG.DELETE.PLENUM_OUT",
		"$JS.API.STREAM.PURGE.PLENUM_IN", "$JS.API.STREAM.PURGE.PLENUM_OUT",
		"$JS.API.STREAM.DELETE.PLENUM_IN", "$JS.API.STREAM.DELETE.PLENUM_OUT",
		"$JS.API.STREAM.UPDATE.PLENUM_OUT", "$JS.API.STREAM.CREATE.COPY", "$JS.API.STREAM.SNAPSHOT.PLENUM_IN", "$JS.API.STREAM.LIST",
		"$SYS.REQ.ACCOUNT.PING.CONNZ",
	}
	outcomes = []string{"plenum.out.>", "plenum.out.task.*", "plenum.out.task.team_a", "plenum.out.task.team_b", "_INBOX.>", "_INBOX.one"}
	overhear = []string{
		">", "plenum.>", "plenum.*.team_b.*", "plenum.*.team_a.*", "plenum.queue.>", "plenum.queue.*.*", "plenum.inbox.>", "plenum.inbox.*.one",
		"plenum.in.task", "plenum.in.*", "plenum.worker.team_a.exchange", "plenum.worker.>", "plenum.server.>", "$JS.>",
		"plenum.in.task.team_a", "plenum.in.asset.*", "plenum.lookup.teams",
	}
	callout = []string{"$SYS.REQ.USER.AUTH", "$SYS._INBOX.server.one"}
)

func requestsOf(teams ...string) (subjects []string) {
	for _, team := range teams {
		subjects = append(subjects, "plenum.worker."+team+".attach", "plenum.worker."+team+".exchange")
	}
	return subjects
}

func newsFor(teams ...string) (subjects []string) {
	for _, team := range teams {
		subjects = append(subjects, "plenum.queue."+team+".one", "plenum.inbox."+team+".one", "plenum.inbox."+team+".one.*")
	}
	return subjects
}

func TestPermissions(t *testing.T) {
	tests := []struct {
		token                                            string
		publish, subscribe, neverPublish, neverSubscribe []string
	}{{
		token: "worker_a", publish: requestsOf("team_a"), subscribe: newsFor("team_a"),
		neverPublish:   slices.Concat(requestsOf("team_b", "_global"), intake, outAndInboxes, following, managing, callout),
		neverSubscribe: slices.Concat(newsFor("team_b", "_global"), outcomes, overhear, callout),
	}, {
		token: "worker_global", publish: requestsOf("_global"), subscribe: newsFor("_global"),
		neverPublish:   slices.Concat(requestsOf("team_a"), intake, outAndInboxes),
		neverSubscribe: slices.Concat(newsFor("team_a"), outcomes),
	}, {
		token: "scheduler", publish: slices.Concat(intake, following), subscribe: outcomes,
		neverPublish:   slices.Concat(requestsOf("team_a", "_global"), outAndInboxes, managing, callout),
		neverSubscribe: slices.Concat(newsFor("team_a", "_global"), overhear, callout),
	}, {
		token:        "admin",
		publish:      slices.Concat(requestsOf("team_a", "_global", "team_to_come"), intake, following, managing),
		subscribe:    slices.Concat(newsFor("team_a", "_global", "team_to_come"), outcomes, overhear),
		neverPublish: callout, neverSubscribe: callout,
	}}

	onBoth(t, func(t *testing.T, s *site) {
		for _, test := range tests {
			t.Run(test.token, func(t *testing.T) {
				conn := s.as(t, test.token)
				for _, subject := range test.publish {
					must(t, conn.Publish(subject, nil))
					must(t, verdict(t, conn))
				}
				for _, subject := range test.subscribe {
					listen(t, conn, subject)
				}
				for _, subject := range test.neverPublish {
					must(t, conn.Publish(subject, nil))
					wantViolation(t, conn, subject)
				}
				// One kind after the other, so that no violation is taken for the next.
				for _, group := range []string{"", "plenum"} {
					for _, subject := range test.neverSubscribe {
						_, err := conn.QueueSubscribeSync(subject, group)
						must(t, err)
						wantViolation(t, conn, subject)
					}
				}
			})
		}
	})
}
