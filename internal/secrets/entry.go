package secrets

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"unicode/utf8"

	"github.com/plenum-dispatch/plenum/events"
)

const (
	maxValueBytes        = 1 << 20
	maxDescriptionLength = 5000 // What Airflow allows a connection.
)

// Kind is what a secret is.
type Kind string

// The kinds of secret.
const (
	Variable   Kind = "variable"
	Connection Kind = "connection"
)

func (k Kind) check() error {
	if k != Variable && k != Connection {
		return fmt.Errorf("%q is not a kind of secret", string(k))
	}
	return nil
}

// Entry is a variable or a connection with its owner.
type Entry struct {
	Kind        Kind
	Key         string
	Team        events.Team
	Value       string // For a connection, what [Conn.Value] returns.
	Description string
}

// CheckKey says why key cannot name a secret, or returns nil.
func CheckKey(kind Kind, key string, multiTeam bool) error {
	if err := kind.check(); err != nil {
		return err
	}
	if err := events.CheckName(key); err != nil {
		return fmt.Errorf("the %s's key %w", kind, err)
	}
	if multiTeam && strings.Contains(key, teamSeparator) {
		return fmt.Errorf("the key %q contains %s, which follows a team's name in %s_TEAM%[2]sKEY, so it could spell another team's %[4]s",
			key, teamSeparator, kind.prefix(), kind)
	}
	return nil
}

// Check returns every reason why the entry cannot be stored, or nil.
func (e Entry) Check(multiTeam bool) error {
	return errors.Join(CheckKey(e.Kind, e.Key, multiTeam), checkTeam(e.Team), e.checkValue(), e.checkDescription())
}

func checkTeam(team events.Team) error {
	if team == "" {
		return nil
	}
	return events.CheckTeamName(string(team))
}

func (e Entry) checkValue() error {
	switch {
	case len(e.Value) > maxValueBytes:
		return fmt.Errorf("the value is too large: the limit is %d MiB", maxValueBytes>>20)
	case !utf8.ValidString(e.Value):
		return errors.New("the value is not valid UTF-8")
	case e.Kind != Connection:
		return nil
	}
	// Airflow reads a connection without a type from the environment, but stores none.
	conn, err := ParseConn(e.Value)
	if err == nil && conn.Type == "" {
		return errors.New("the connection has no conn_type")
	}
	return err
}

func (e Entry) checkDescription() error {
	switch length := utf8.RuneCountInString(e.Description); {
	case length > maxDescriptionLength:
		return fmt.Errorf("the description has %d characters, and may have %d", length, maxDescriptionLength)
	case !utf8.ValidString(e.Description):
		return errors.New("the description is not valid UTF-8")
	case strings.Contains(e.Description, "\x00"):
		return errors.New("the description contains a NUL character")
	}
	return nil
}

// String names the entry, without its value.
func (e Entry) String() string {
	if e.Team == "" {
		return fmt.Sprintf("%s %q", e.Kind, e.Key)
	}
	return fmt.Sprintf("%s %q of team %s", e.Kind, e.Key, e.Team)
}

// GoString keeps the value out of %#v.
func (e Entry) GoString() string { return e.String() }

// LogValue keeps the value out of logs.
func (e Entry) LogValue() slog.Value { return slog.StringValue(e.String()) }
