package secrets

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

var connFields = []string{
	"conn_id", "conn_type", "description", "host", "login", "password", "schema", "port",
	"extra", "extra_dejson", "uri", "team_name",
}

// readConn reads a connection in any of its forms: an object, or a string with a
// URI or JSON in it.
func readConn(value node) (Conn, events.Team, error) {
	switch text := strings.TrimSpace(value.text); {
	case value.kind == objectNode:
		return connOfObject(value)
	case value.kind != stringNode || text == "":
		return Conn{}, "", errors.New("a connection must be a URI or an object")
	case text[0] == '{':
		object, err := parseJSON(text)
		if err != nil {
			return Conn{}, "", fmt.Errorf("in the connection, %w", err)
		}
		return connOfObject(object)
	default:
		conn, err := parseURI(text)
		return conn, "", err
	}
}

func connOfObject(object node) (Conn, events.Team, error) {
	f := fields{object: object}
	if slices.ContainsFunc(object.members, func(m member) bool { return !slices.Contains(connFields, m.name) }) {
		// Its name is not shown: one slip, as in {password:secret}, makes a value part of it.
		f.note(errors.New("the connection has a field that is not one of " + strings.Join(connFields, ", ")))
	}
	conn := Conn{
		Type: normalType(f.text("conn_type")),
		Host: f.optional("host"), Login: f.optional("login"), Password: nilIfEmpty(f.text("password")), Schema: f.optional("schema"),
		Port: f.port(), Extra: f.extra(),
	}
	if uri := f.text("uri"); uri != "" {
		if conn.Port != nil || cmp.Or(conn.Type, f.text("host"), f.text("login"), f.text("password"), f.text("schema"), orZero(conn.Extra)) != "" {
			f.note(errors.New("the connection has both a uri and separate fields; keep one or the other"))
		}
		var err error
		conn, err = parseURI(uri)
		f.note(err)
	}
	conn.ID, conn.Description = f.text("conn_id"), f.text("description")
	team := events.Team(f.text("team_name"))
	if err := f.err(); err != nil {
		return Conn{}, "", err
	}
	return conn, team, nil
}

// fields reads an object. It notes each mistake and carries on.
type fields struct {
	object   node
	mistakes []error
}

func (f *fields) note(err error) { f.mistakes = append(f.mistakes, err) }
func (f *fields) err() error     { return errors.Join(f.mistakes...) }

// optional returns nil for a field that is absent or null. It takes a number as
// it was written, so that the password 0123 needs no quotes.
func (f *fields) optional(name string) *string {
	value, _ := f.object.field(name)
	if value.isContainer() {
		f.note(errors.New(name + " is not text"))
	}
	if value.isContainer() || value.kind == nullNode {
		return nil
	}
	return &value.text
}

func (f *fields) text(name string) string { return orZero(f.optional(name)) }

func (f *fields) port() *int {
	port, err := parsePort(strings.TrimSuffix(strings.TrimSpace(f.text("port")), ".0"))
	f.note(err)
	return port
}

// extra takes an object, or the text of one.
func (f *fields) extra() *string {
	value, hasExtra := f.object.field("extra")
	text := value.text
	if value.kind != stringNode && !value.isEmpty() {
		text = value.inlineJSON()
	}
	if decoded, found := f.object.field("extra_dejson"); found {
		if hasExtra {
			f.note(errors.New("the connection has both extra and extra_dejson; keep one"))
		}
		text = decoded.inlineJSON()
	}
	extra, err := parseExtra(text)
	f.note(err)
	return extra
}
