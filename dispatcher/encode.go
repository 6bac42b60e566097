package dispatcher

import (
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/plenum-dispatch/plenum/events"
)

// encode writes one of the wire's types, which cannot fail.
func encode(value any) []byte {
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

func encodeArray[T any](items []T, encodeItem func(T) []byte) []byte {
	array := []byte{'['}
	for i, item := range items {
		if i > 0 {
			array = append(array, ',')
		}
		array = append(array, encodeItem(item)...)
	}
	return append(array, ']')
}

func encodeRunEvent(event events.RunEvent) []byte {
	known := encode(&struct {
		ID       string          `json:"id"`
		Asset    events.Asset    `json:"asset"`
		Producer events.Producer `json:"producer"`
	}{event.ID, event.Asset, event.Producer})
	if event.Extra == nil {
		return withMember(known, "extra", []byte("null"))
	}
	return withMember(known, "extra", event.Extra)
}

func encodeRun(run events.Run) []byte {
	known := encode(&struct {
		DagID     string      `json:"dag_id"`
		RunID     string      `json:"run_id"`
		Team      events.Team `json:"team"`
		Truncated bool        `json:"events_truncated,omitzero"`
	}{run.DagID, run.RunID, run.Team, run.EventsTruncated})
	return withMember(known, "events", encodeArray(run.Events, encodeRunEvent))
}
