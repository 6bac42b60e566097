// Package encode writes the JSON that a replica sends to workers and schedulers.
// Payloads and extras go in byte for byte.
package encode

import (
	"bytes"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/plenum-dispatch/plenum/events"
)

// JSON writes one of the wire's types, which cannot fail.
func JSON(value any) []byte {
	encoded, err := json.Marshal(value, jsontext.AllowInvalidUTF8(true))
	if err != nil {
		panic(err)
	}
	return encoded
}

// withMember adds a member to an encoded object that has others. An encoder
// would re-spell a payload or an extra, and they must arrive byte for byte.
func withMember(object []byte, name string, value []byte) []byte {
	object = append(object[:len(object)-1], `,"`...)
	object = append(append(object, name...), `":`...)
	return append(append(object, value...), '}')
}

// RunEvent writes an asset event as a run request carries it.
func RunEvent(event events.RunEvent) []byte {
	known := JSON(&struct {
		ID       string          `json:"id"`
		Asset    events.Asset    `json:"asset"`
		Producer events.Producer `json:"producer"`
	}{event.ID, event.Asset, event.Producer})
	if event.Extra == nil {
		return withMember(known, "extra", []byte("null"))
	}
	return withMember(known, "extra", event.Extra)
}

// Run writes a run request. Its events are those given, each from [RunEvent].
func Run(run events.Run, runEvents [][]byte) []byte {
	known := JSON(&struct {
		DagID     string      `json:"dag_id"`
		RunID     string      `json:"run_id"`
		Team      events.Team `json:"team"`
		Truncated bool        `json:"events_truncated,omitzero"`
	}{run.DagID, run.RunID, run.Team, run.EventsTruncated})
	return withMember(known, "events", slices.Concat([]byte("["), bytes.Join(runEvents, []byte(",")), []byte("]")))
}
