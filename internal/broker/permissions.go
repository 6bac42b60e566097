package broker

import (
	"slices"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
)

const defaultInboxes = nats.InboxPrefix + ">"

// followSubjects is what reading the out stream takes, with nats.go or nats-py.
var followSubjects = []string{
	"$JS.API.INFO",
	"$JS.API.STREAM.NAMES",
	"$JS.API.STREAM.INFO." + events.OutStream,
	"$JS.API.CONSUMER.CREATE." + events.OutStream,
	"$JS.API.CONSUMER.CREATE." + events.OutStream + ".>",
	"$JS.API.CONSUMER.DURABLE.CREATE." + events.OutStream + ".*",
	"$JS.API.CONSUMER.INFO." + events.OutStream + ".*",
	"$JS.API.CONSUMER.MSG.NEXT." + events.OutStream + ".*",
	"$JS.API.CONSUMER.DELETE." + events.OutStream + ".*",

	// Acknowledgements and flow control each have a short form, and a long one
	// that starts with a domain and an account. Only their lengths tell them
	// apart: "$JS.ACK.*.*.PLENUM_OUT.>" would match a short one for any stream.
	"$JS.ACK." + events.OutStream + ".*.*.*.*.*.*",
	"$JS.ACK.*.*." + events.OutStream + ".*.*.*.*.*.>",
	"$JS.FC." + events.OutStream + ".*.*",
	"$JS.FC.*.*." + events.OutStream + ".*.*",
}

// calloutSubjects carry other clients' tokens, and the verdicts on them.
var calloutSubjects = []string{server.AuthCalloutSubject, "$SYS._INBOX.>"}

// permissions are the subjects that a connection may use.
type permissions struct {
	publish, subscribe []string
	// denied are exceptions to both.
	denied []string
}

func everything() permissions {
	return permissions{publish: []string{">"}, subscribe: []string{">"}}
}

// permissionsOf reports false for a caller that has no business on NATS. Such a
// one must be refused, since to NATS an empty list allows everything.
func permissionsOf(caller *access.Caller) (permissions, bool) {
	if caller.IsAdmin() {
		all := everything()
		all.denied = calloutSubjects
		return all, true
	}

	var p permissions
	for _, team := range slices.Concat([]events.Team{""}, caller.Teams) {
		if isLiteral(team) && caller.May(access.Queues.Can(access.Edit), access.Target{Team: team}) {
			p.publish = append(p.publish, events.AttachSubject(team), events.ExchangeSubject(team))
			p.subscribe = append(p.subscribe, events.QueueSubject(team, "*"), events.InboxSubject(team, ">"))
		}
	}
	creates := caller.May(access.Messages.Can(access.Create), access.Target{})
	reads := caller.May(access.Messages.Can(access.Read), access.Target{})
	if creates {
		p.publish = append(p.publish, events.TaskSubject, events.AssetSubject,
			events.TeamTaskSubject("*"), events.TeamAssetSubject("*"), events.LookupSubject)
	}
	if reads {
		p.publish = append(p.publish, followSubjects...)
		p.subscribe = append(p.subscribe, events.OutSubjects)
	}
	if creates || reads {
		p.subscribe = append(p.subscribe, defaultInboxes)
	}
	return p, len(p.publish) > 0 && len(p.subscribe) > 0
}

// isLiteral reports whether a team's name stands for that team alone in a subject.
func isLiteral(team events.Team) bool {
	return team == "" || events.CheckTeamName(string(team)) == nil
}
