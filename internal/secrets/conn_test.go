package secrets

import (
	"encoding/json"
	"reflect"
	"testing"
)

type connVector struct {
	Text, URI string
	Conn      *Conn
}

func TestConnAgreesWithAirflow(t *testing.T) {
	for _, vector := range readVectors[connVector](t, "connections.jsonl") {
		switch got, err := ParseConn(vector.Text); {
		case (err != nil) != (vector.Conn == nil):
			t.Errorf("%s: got error %v", vector.Text, err)
		case err != nil:
		case !reflect.DeepEqual(got, *vector.Conn):
			t.Errorf("%s: got %s, want %s", vector.Text, got.Value(), vector.Conn.Value())
		case got.URI() != vector.URI:
			t.Errorf("%s: got %s, want %s", vector.Text, got.URI(), vector.URI)
		}
	}
}

func TestConnReadsItsOwnJSON(t *testing.T) {
	const text = `{"conn_id":"db","conn_type":"postgres","description":"Sales","host":"h","login":null,"password":"p","schema":"","port":1,"extra":"{}"}`
	conn, err := ParseConn(" " + text + "\n")
	checkError(t, err)
	if got, err := json.Marshal(conn); err != nil || string(got) != text {
		t.Errorf("got %s, %v", got, err)
	}
	if got := conn.Value(); got != `{"conn_type": "postgres", "host": "h", "password": "p", "schema": "", "port": 1, "extra": "{}"}` {
		t.Errorf("got %s", got)
	}
}

func TestConnMistakes(t *testing.T) {
	for text, want := range map[string][]string{
		" ":                                 {"must be a URI or an object"},
		"hunter2\xff":                       {"UTF-8"},
		"my_type://me:hunter2@h":            {"write - for a _"},
		"x://me:hunter2/@h":                 {"percent-encoded"},
		"x://[hunter2]?__extra__=hunter2":   {"IPv6", "not a JSON object"},
		"x://me:hunter2://@h":               {"only after its type"},
		`{"password": hunter2}`:             {"line 1 is not valid JSON"},
		`{"password": "\hunter2"}`:          {"valid escapes"},
		`{"hunter2": 1, "port": "hunter2"}`: {"not one of conn_id", "port"},
		`{"login": ["hunter2"]}`:            {"login is not text"},
		`{"extra": {}, "extra_dejson": {}}`: {"keep one"},
		`{"team_name": "team_a"}`:           {"cannot have team_name"},
	} {
		t.Run(text, func(t *testing.T) {
			_, err := ParseConn(text)
			checkError(t, err, want...)
		})
	}
}
