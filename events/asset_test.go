package events

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"testing"
)

// eventWith is a sound event with more fields. A repeated field replaces the first.
func eventWith(fields string) string {
	return `{"id": "e1", "asset": {"name": "data"}, "producer": {"dag_id": "etl"}` + strings.TrimSuffix(", "+fields, ", ") + `}`
}

var acceptedEvents = map[string]struct {
	fields string
	change func(*AssetEvent)
}{
	"the least":      {`"unknown": 1`, func(*AssetEvent) {}},
	"null is absent": {`"extra": null, "access_control": {"consumer_teams": null, "allow_global": null}`, func(*AssetEvent) {}},
	"a URI alone": {`"asset": {"name": null, "uri": "S3://user:password@bucket/key/"}`, func(event *AssetEvent) {
		event.Asset = Asset{URI: "s3://bucket/key"}
	}},
	"a name and a URI": {`"asset": {"name": "data", "uri": "plain"}`, func(event *AssetEvent) { event.Asset.URI = "plain" }},
	"a Dag cannot claim teams": {`"producer": {"dag_id": "d", "run_id": "r", "task_id": "t", "teams": ["team_b"]}`, func(event *AssetEvent) {
		event.Producer = Producer{DagID: "d", RunID: "r", TaskID: "t"}
	}},
	"an API user": {`"producer": {"api": true, "teams": ["team_a", "team_b"]}`, func(event *AssetEvent) {
		event.Producer = Producer{API: true, Teams: []Team{"team_a", "team_b"}}
	}},
	"a teamless API user": {`"producer": {"api": true}`, func(event *AssetEvent) { event.Producer = Producer{API: true} }},
	"no other team": {`"access_control": {"consumer_teams": []}`, func(event *AssetEvent) {
		event.AccessControl.ConsumerTeams = []Team{}
	}},
	"some consumers": {`"access_control": {"consumer_teams": ["team_b"], "allow_global": false}`, func(event *AssetEvent) {
		event.AccessControl = AccessControl{ConsumerTeams: []Team{"team_b"}, AllowGlobal: new(false)}
	}},
	"extra unchanged": {`"extra": [ "\u0000", 1.0 ]`, func(event *AssetEvent) { event.Extra = json.RawMessage(`[ "\u0000", 1.0 ]`) }},
}

func TestParseAssetEvent(t *testing.T) {
	for name, test := range acceptedEvents {
		t.Run(name, func(t *testing.T) {
			want := AssetEvent{ID: "e1", Asset: Asset{Name: "data"}, Producer: Producer{DagID: "etl"}}
			test.change(&want)
			wantParsed(t, ParseAssetEvent, []byte(eventWith(test.fields)), want)

			want.Extra = compacted(t, want.Extra)
			wantParsed(t, ParseAssetEvent, marshal(t, want), want)
		})
	}
}

func TestParseAssetEventRejects(t *testing.T) {
	for name, test := range map[string]struct{ fields, want string }{
		"no id":             {`"id": ""`, "malformed: id is required"},
		"NUL in the id":     {`"id": "\u0000"`, "malformed: id contains a control character"},
		"id not UTF-8":      {"\"id\": \"\xff\"", "malformed: id is not valid UTF-8"},
		"empty asset":       {`"asset": {}`, "malformed: an asset needs a name or a uri"},
		"asset as a string": {`"asset": "data"`, `malformed: asset must be a JSON object, not the string "data"`},
		"blank name":        {`"asset": {"name": " "}`, "malformed: the asset's name is blank"},
		"blank URI":         {`"asset": {"uri": " "}`, "malformed: the asset's uri is blank"},
		"long name":         {`"asset": {"name": ` + stringOfSize(1503) + `}`, "malformed: asset.name has 1501 characters"},
		"URI that grows":    {`"asset": {"uri": "s3://b?k=` + strings.Repeat("é", 300) + `"}`, "malformed: the asset's uri, once normalised, has 1810"},
		"reserved scheme":   {`"asset": {"uri": "airflow://u:hunter2@x"}`, "malformed: the asset's uri has the scheme airflow"},
		"no producer":       {`"producer": {"api": false}`, "malformed: producer needs either"},
		"two producers":     {`"producer": {"api": true, "dag_id": "etl"}`, "malformed: producer needs either"},
		"boolean in quotes": {`"access_control": {"allow_global": "false"}`, "malformed: access_control.allow_global must be true or false"},
		"one team, no list": {`"access_control": {"consumer_teams": "team_a"}`, "malformed: access_control.consumer_teams must be an array"},
		"null team":         {`"producer": {"api": true, "teams": [null]}`, "malformed: a name in producer.teams must be a string"},
		"empty team":        {`"producer": {"api": true, "teams": [""]}`, "malformed: a name in producer.teams is empty"},
		"impossible team":   {`"producer": {"api": true, "teams": ["_global"]}`, "malformed: a name in producer.teams: team name"},
		"too many teams":    {`"producer": {"api": true, "teams": ` + arrayOf(MaxBatch+1, `"abc"`) + `}`, "too_large: producer.teams names more"},
		"large extra":       {`"extra": ` + stringOfSize(MaxPayloadBytes+1), "too_large: extra has 262145 bytes"},
	} {
		t.Run(name, func(t *testing.T) {
			_, rejection := ParseAssetEvent([]byte(eventWith(test.fields)))
			wantRejection(t, rejection, test.want)
		})
	}
}

func TestIsAssetEvent(t *testing.T) {
	for object, want := range map[string]bool{
		eventWith(``):                       true,
		`{"asset": 7}`:                      true,
		taskWith(`"asset": null`):           false,
		taskWith(`"payload": {"asset": 1}`): false,
		`"asset"`:                           false,
	} {
		if got := IsAssetEvent([]byte(object)); got != want {
			t.Errorf("%s: got %t", object, got)
		}
	}
}

func TestDecodeAssetEventReturnsAnOrdinaryError(t *testing.T) {
	if event, err := DecodeAssetEvent([]byte(eventWith(`"id": "mine"`))); err != nil || event.ID != "mine" {
		t.Errorf("a sound event gave %+v and %#v", event, err)
	}
	event, err := DecodeAssetEvent([]byte(`{"id": "mine"}`))
	if rejection, ok := errors.AsType[*Rejection](err); !ok || rejection.Reason != Malformed || event.ID != "mine" {
		t.Errorf("an unsound event gave %+v and %#v", event, err)
	}
}

func FuzzParseAssetEvent(f *testing.F) {
	for _, test := range acceptedEvents {
		f.Add([]byte(eventWith(test.fields)))
	}
	f.Fuzz(func(t *testing.T, object []byte) {
		event, rejection := ParseAssetEvent(object)
		producer := event.Producer
		wantStorable(t, event.ID, event.Asset.Name, event.Asset.URI, producer.DagID, producer.RunID, producer.TaskID)
		if !producer.API && producer.Teams != nil {
			t.Errorf("a Dag has claimed the teams %q", producer.Teams)
		}
		if rejection != nil {
			wantStorable(t, rejection.Message)
			return
		}
		if !json.Valid(bytes.TrimSpace(object)) || !IsAssetEvent(object) {
			t.Errorf("accepted as %+v", event)
		}
		event.Extra = compacted(t, event.Extra)
		wantParsed(t, ParseAssetEvent, marshal(t, event), event)
	})
}
