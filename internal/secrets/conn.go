package secrets

import (
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Conn is a connection, with Airflow's fields. Those that Airflow has as null are
// nil. A host, a login or a schema may be empty instead; a password or an extra never is.
type Conn struct {
	ID          string  `json:"conn_id"`
	Type        string  `json:"conn_type"`
	Description string  `json:"description"`
	Host        *string `json:"host"`
	Login       *string `json:"login"`
	Password    *string `json:"password"`
	Schema      *string `json:"schema"`
	Port        *int    `json:"port"`
	Extra       *string `json:"extra"` // The text of a JSON object.
}

// ParseConn reads a connection's URI, or its JSON if text begins with a brace.
func ParseConn(text string) (Conn, error) {
	if !utf8.ValidString(text) {
		return Conn{}, errors.New("the connection is not valid UTF-8")
	}
	conn, team, err := readConn(stringOf(text))
	if err == nil && team != "" {
		// To ignore it would share with everybody what was meant for one team.
		return Conn{}, errors.New("a connection's JSON cannot have team_name; name the team apart from it")
	}
	return conn, err
}

// Value returns the JSON to store, which [ParseConn] and Airflow read. It leaves
// out the id and the description, which are no secret, and absent fields.
func (c Conn) Value() string { return c.object().inlineJSON() }

func (c Conn) object() node {
	object := node{kind: objectNode}
	optional := func(name string, text *string) {
		if text != nil {
			object.add(name, stringOf(*text))
		}
	}
	object.addText("conn_type", c.Type)
	optional("host", c.Host)
	optional("login", c.Login)
	optional("password", c.Password)
	optional("schema", c.Schema)
	if c.Port != nil {
		digits := strconv.Itoa(*c.Port)
		object.add("port", literalOf(digits, digits))
	}
	optional("extra", c.Extra)
	return object
}

// String names the connection, and tells nothing else of it.
func (c Conn) String() string { return fmt.Sprintf("connection %q", c.ID) }

// GoString keeps the fields out of %#v.
func (c Conn) GoString() string { return c.String() }

// LogValue keeps the fields out of logs.
func (c Conn) LogValue() slog.Value { return slog.StringValue(c.String()) }

// normalType undoes what a type goes through to become a URI's scheme.
func normalType(name string) string {
	if name == "postgresql" {
		return "postgres"
	}
	return strings.ReplaceAll(name, "-", "_")
}

// parsePort returns nil for no port and for port 0, which Airflow treats alike.
func parsePort(text string) (*int, error) {
	if text == "" {
		return nil, nil
	}
	port, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return nil, errors.New("the port is not a number from 0 to 65535")
	}
	if port == 0 {
		return nil, nil
	}
	return new(int(port)), nil
}

// parseExtra returns nil for no text.
func parseExtra(text string) (*string, error) {
	if text == "" {
		return nil, nil
	}
	if extra, err := parseJSON(text); err != nil || extra.kind != objectNode {
		return nil, errors.New("the extra is not a JSON object")
	}
	return &text, nil
}

func nilIfEmpty(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

func orZero[T any](pointer *T) (value T) {
	if pointer != nil {
		value = *pointer
	}
	return value
}
