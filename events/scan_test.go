package events

import (
	"reflect"
	"testing"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

const (
	scannedWork = `"id":"a","kind":"task","dag_id":"é","run_id":"r","task_id":"t","map_index":-1,"try_number":2,` +
		`"team":"team_a","pool":"p","executor":"e","executor_team":null`
	scannedOutcome = `{` + scannedWork + `,"state":"failed","reason":"task_failed","message":"m","revision":3}`
	scannedTask    = `{"dispatch_id":"1-x",` + scannedWork + `,"token":"k"`
)

// The scanner is only a quicker way to the decoder's result.
func FuzzScannerAgreesWithTheDecoder(f *testing.F) {
	for _, message := range []string{
		`[]`, `[` + scannedOutcome + `]`, `[` + scannedOutcome + `,{"id":"b"}]`, `[` + scannedOutcome + `] `,
		`[` + scannedOutcome + `,{` + scannedWork + `,"state":"success","reason":null,"message":"","revision":3}]`,
		`[{` + scannedWork + `,"state":"failed","reason":null,"message":"a\n\"b\"","revision":3}]`,
		`[{` + scannedWork + `,"state":"failed","reason":null,"message":"","revision":3,"new":1}]`,
		`{"sequence":1}`, `{"sequence":1,"stop":["x"],"tasks":[` + scannedTask + `}]}`,
		`{"sequence":1,"tasks":[` + scannedTask + `,"payload":{"a":["}\\",{"a":1}], "a":2}},` + scannedTask + `},` + scannedTask + `,"payload":7}]}`,
		`{"sequence":1,"tasks":[` + scannedTask + `,"payload":"x","new":1}]}`,
		`{"new":{"a":1,"tasks":[` + scannedTask + `}]},"sequence":2}`,
	} {
		f.Add([]byte(message))
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		outcomes, outcomesErr := ParseOutcomes(message)
		reply, replyErr := ParseExchanged(message)
		if !jsontext.Value(message).IsValid(lenient...) || !utf8.Valid(message) {
			return // Plenum writes no such thing, and it is enough not to panic.
		}
		agree(t, message, outcomes, outcomesErr)
		agree(t, message, reply, replyErr)
	})
}

func agree[T any](t *testing.T, message []byte, got T, err error) {
	var want T
	if wantErr := json.Unmarshal(message, &want, json.JoinOptions(lenient...)); (err == nil) != (wantErr == nil) || !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v, %v\nwant %+v, %v", message, got, err, want, wantErr)
	}
}

// The decoder would copy it.
func TestAReplyAsItsTagsSpellItIsScanned(t *testing.T) {
	message, err := json.Marshal(Exchanged{Sequence: 1, Tasks: []Dispatch{{Token: "k", Payload: []byte("1")}}})
	if err != nil {
		t.Fatal(err)
	}
	reply, err := ParseExchanged(message)
	if err != nil || &reply.Tasks[0].Payload[0] != &message[len(message)-len("1}]}")] {
		t.Errorf("%s went to the decoder: %v", message, err)
	}
}
