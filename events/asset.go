package events

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// Asset is known by its name or its normalised URI. Either may be empty.
type Asset struct {
	Name string `json:"name,omitempty"`
	URI  string `json:"uri,omitempty"`
}

// String returns the name, or the URI of an asset that has none.
func (a Asset) String() string { return cmp.Or(a.Name, a.URI) }

// Normalize checks the asset, and returns it with its URI in Airflow's normal
// form. With an error it leaves out the URI, which may still hold a password.
func (a Asset) Normalize() (Asset, error) {
	if a == (Asset{}) {
		return a, errors.New("an asset needs a name or a uri")
	}
	if err := checkAssetText(a.Name); a.Name != "" && err != nil {
		return Asset{Name: a.Name}, fmt.Errorf("the asset's name %w", err)
	}
	if a.URI == "" {
		return a, nil
	}
	if err := checkAssetText(a.URI); err != nil {
		return Asset{Name: a.Name}, fmt.Errorf("the asset's uri %w", err)
	}
	normal, err := normalizeURI(a.URI)
	if err != nil {
		return Asset{Name: a.Name}, fmt.Errorf("the asset's uri %w", err)
	}
	// Escaping a query can make it many times longer.
	if err := checkAssetText(normal); err != nil {
		return Asset{Name: a.Name}, fmt.Errorf("the asset's uri, once normalised, %w", err)
	}
	return Asset{Name: a.Name, URI: normal}, nil
}

func checkAssetText(text string) error {
	if strings.TrimSpace(text) == "" {
		return errors.New("is blank")
	}
	return checkText(text, maxAssetLength)
}

// Producer is the source of an asset event: a Dag's task, or an API user.
type Producer struct {
	DagID  string `json:"dag_id,omitempty"`
	RunID  string `json:"run_id,omitempty"`
	TaskID string `json:"task_id,omitempty"`
	// API marks an event that a user sent, and Teams are that user's teams.
	API   bool   `json:"api,omitzero"`
	Teams []Team `json:"teams,omitzero"`
}

// AccessControl is a producer's limit on who may consume its event.
type AccessControl struct {
	// ConsumerTeams adds no limit when nil. Empty, it admits no other team.
	ConsumerTeams []Team `json:"consumer_teams,omitzero"`
	// AllowGlobal says whether Dags with no team get the event. They do by default.
	AllowGlobal *bool `json:"allow_global,omitzero"`
}

// AssetEvent says that an asset was updated. It is published on [AssetSubject].
type AssetEvent struct {
	// ID is required. The same ID again from the same producer is the same event.
	ID            string        `json:"id"`
	Asset         Asset         `json:"asset"`
	Producer      Producer      `json:"producer"`
	AccessControl AccessControl `json:"access_control,omitzero"`
	// Extra is passed on to the runs that the event starts.
	Extra json.RawMessage `json:"extra,omitzero"`
}

// IsAssetEvent reports whether an object has an asset, which is what tells an
// asset event from a task in a file that holds both.
func IsAssetEvent(object []byte) bool {
	for field := range new(reader).members("a message", object) {
		if field == "asset" {
			return true
		}
	}
	return false
}

// ParseAssetEvent reads one object of an asset message. With a rejection it
// still returns the fields that were sound. Extra shares memory with object.
//
// A nil *Rejection is not nil once it is assigned to an error variable. Use
// [DecodeAssetEvent] to get an error.
func ParseAssetEvent(object []byte) (AssetEvent, *Rejection) {
	var r reader
	var event AssetEvent
	for field, value := range r.members("an asset event", object) {
		switch field {
		case "id":
			event.ID = r.name(field, value)
		case "asset":
			event.Asset = r.asset(value)
		case "producer":
			event.Producer = r.producer(value)
		case "access_control":
			event.AccessControl = r.accessControl(value)
		case "extra":
			event.Extra = r.opaque(field, value)
		}
	}
	r.require("id", event.ID)
	var err error
	if event.Asset, err = event.Asset.Normalize(); err != nil {
		r.reject(Malformed, "%v", err)
	}
	if event.Producer.API == (event.Producer.DagID != "") {
		r.reject(Malformed, `producer needs either a dag_id or "api": true`)
	}
	return event, r.rejection
}

// DecodeAssetEvent is [ParseAssetEvent] with an ordinary error, which is nil for
// a sound event and a *[Rejection] otherwise.
func DecodeAssetEvent(object []byte) (AssetEvent, error) {
	event, rejection := ParseAssetEvent(object)
	if rejection != nil {
		return event, rejection
	}
	return event, nil
}

func (r *reader) asset(object []byte) (asset Asset) {
	for field, value := range r.members("asset", object) {
		switch field {
		case "name":
			asset.Name = r.text("asset.name", value, maxAssetLength)
		case "uri":
			asset.URI = r.text("asset.uri", value, maxAssetLength)
		}
	}
	return asset
}

func (r *reader) producer(object []byte) (producer Producer) {
	for field, value := range r.members("producer", object) {
		switch field {
		case "dag_id":
			producer.DagID = r.name("producer.dag_id", value)
		case "run_id":
			producer.RunID = r.name("producer.run_id", value)
		case "task_id":
			producer.TaskID = r.name("producer.task_id", value)
		case "api":
			producer.API = r.boolean("producer.api", value)
		case "teams":
			producer.Teams = r.teams("producer.teams", value)
		}
	}
	if !producer.API {
		producer.Teams = nil // A Dag's team comes from the catalog, whatever the message claims.
	}
	return producer
}

func (r *reader) accessControl(object []byte) (control AccessControl) {
	for field, value := range r.members("access_control", object) {
		switch field {
		case "consumer_teams":
			control.ConsumerTeams = r.teams("access_control.consumer_teams", value)
		case "allow_global":
			control.AllowGlobal = new(r.boolean("access_control.allow_global", value))
		}
	}
	return control
}
