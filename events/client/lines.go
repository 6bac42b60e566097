package client

import (
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/plenum-dispatch/plenum/events"
)

// sharedLine stands in place of a team's token, for the line that is no team's.
const sharedLine = ""

// A message costs far more than an item in it, so a call with a few items for
// each of several teams stays one message.
const (
	// minTeamItems is how many items of a mixed call earn a team its own messages.
	minTeamItems = 25
	// maxMixedItems is how many of the remaining items may go on the shared line together.
	maxMixedItems = 100
)

// owner says whose an item is. Its zero value is for the shared line.
type owner struct {
	// dagID is set if the team is that of a Dag, and so has to be looked up.
	dagID string
	// token is the team's, or sharedLine.
	token string
}

func ownerOfTask(task *events.Task) owner {
	if task.Kind == events.KindConnectionTest {
		return owner{token: tokenOf(task.TeamName)}
	}
	return owner{dagID: task.DagID}
}

func ownerOfEvent(event *events.AssetEvent) owner {
	switch producer := &event.Producer; {
	case !producer.API:
		return owner{dagID: producer.DagID}
	case len(producer.Teams) == 1 && producer.Teams[0] != "":
		return owner{token: tokenOf(producer.Teams[0])}
	}
	return owner{}
}

// ownerOfJSON reads the owner of an encoded task or asset event. One that cannot
// be read is still sent, on the shared line, so that its rejection is on record.
func ownerOfJSON(subject string, object []byte) owner {
	if subject == events.AssetSubject {
		var event struct {
			Producer events.Producer `json:"producer"`
		}
		if json.Unmarshal(object, &event, verbatim) != nil {
			return owner{}
		}
		return ownerOfEvent(&events.AssetEvent{Producer: event.Producer})
	}
	var task struct {
		Kind     events.Kind `json:"kind"`
		DagID    string      `json:"dag_id"`
		TeamName events.Team `json:"team_name"`
	}
	if json.Unmarshal(object, &task, verbatim) != nil {
		return owner{}
	}
	return ownerOfTask(&events.Task{Kind: task.Kind, DagID: task.DagID, TeamName: task.TeamName})
}

// tokenOf returns sharedLine for a name that no team can have, since such a name
// could spell a wildcard or another subject.
func tokenOf(team events.Team) string {
	if team != "" && events.CheckTeamName(string(team)) != nil {
		return sharedLine
	}
	return team.Token()
}

// line is what one call has yet to send on one subject.
type line struct {
	// token is added to the call's subject, unless it is sharedLine.
	token   string
	objects [][]byte
	// failingSince is when the next message first failed, and is zero until it does.
	failingSince time.Time
	// retryAt is when that message may be tried again, after it was refused as full.
	retryAt time.Time
}

// splitIntoLines divides a call's objects, and keeps their order within each line.
// The lines are in the order of their first objects.
func splitIntoLines(objects [][]byte, owners []owner) []line {
	first := owners[0].token
	if !slices.ContainsFunc(owners, func(o owner) bool { return o.token != first }) {
		return []line{{token: first, objects: objects}}
	}

	counts := make(map[string]int, min(len(owners), maxMixedItems))
	for i := range owners {
		counts[owners[i].token]++
	}
	var smallTeams, smallItems int
	for _, count := range counts {
		if count < minTeamItems {
			smallTeams, smallItems = smallTeams+1, smallItems+count
		}
	}
	mix := smallTeams > 1 && smallItems <= maxMixedItems
	if mix && smallItems == len(objects) {
		return []line{{token: sharedLine, objects: objects}}
	}

	var lines []line
	positions := map[string]int{}
	for i, object := range objects {
		token := owners[i].token
		if mix && counts[token] < minTeamItems {
			token = sharedLine
		}
		at, seen := positions[token]
		if !seen {
			at, positions[token] = len(lines), len(lines)
			lines = append(lines, line{token: token})
		}
		lines[at].objects = append(lines[at].objects, object)
	}
	return lines
}

// nextMessage returns an array of as many of the line's first objects as a message holds.
func (l *line) nextMessage() (body []byte, count int) {
	size := len("[")
	for count < min(len(l.objects), events.MaxBatch) && size+len(l.objects[count]) <= events.MaxMessageBytes+1 {
		size += len(l.objects[count]) + len(",")
		count++
	}
	body = append(make([]byte, 0, size), '[')
	for _, object := range l.objects[:count] {
		body = append(append(body, object...), ',')
	}
	body[len(body)-1] = ']'
	return body, count
}
