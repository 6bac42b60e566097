package secrets

import (
	"errors"
	"fmt"

	"github.com/plenum-dispatch/plenum/events"
)

// The sources that [Sources.Lookup] names.
const (
	fromFile        = "file"
	fromEnvironment = "environment"
)

// Sources is where secrets are looked for before the database: a local file for
// each kind, and the environment. It is safe for concurrent use.
type Sources struct {
	files       map[Kind]*localFile
	environment map[Kind]index
}

// NewSources reads the files once, so that a mistake in them shows at the start.
// An empty path means no file.
func NewSources(environ []string, variablesFile, connectionsFile string) (*Sources, error) {
	s := &Sources{files: map[Kind]*localFile{}, environment: map[Kind]index{}}
	if err := errors.Join(s.add(Variable, environ, variablesFile), s.add(Connection, environ, connectionsFile)); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Sources) add(kind Kind, environ []string, path string) error {
	s.environment[kind] = indexEnvironment(kind, environ)
	if path == "" {
		return nil
	}
	s.files[kind] = &localFile{kind: kind, path: path}
	_, err := s.files[kind].current()
	return err
}

// Lookup returns the value that a task of team gets for key, and its source:
// "file", else "environment". In each, the team's value comes before the global
// one, and no key reaches another team's. A connection is in the form of [Conn.Value].
//
// The environment has a team's name in upper case, so teams whose names differ
// only in case would share their values.
//
// An error about the file names its keys, whichever team they belong to. It is for
// the operator's log, not for the team that asked.
func (s *Sources) Lookup(kind Kind, team events.Team, key string) (value, source string, found bool, err error) {
	if err := errors.Join(kind.check(), checkTeam(team)); err != nil {
		return "", "", false, err
	}
	if file := s.files[kind]; file != nil {
		values, err := file.current()
		if err != nil {
			return "", "", false, err
		}
		if value, found := values.find(team, key); found {
			return value, fromFile, true, nil
		}
	}
	if value, found = s.environment[kind].find(team, key); !found {
		return "", "", false, nil
	}
	if kind == Connection {
		conn, err := ParseConn(value)
		if err != nil {
			return "", "", false, fmt.Errorf("connection %q in the environment: %w", key, err)
		}
		value = conn.Value()
	}
	return value, fromEnvironment, true, nil
}

// String keeps the values out of print.
func (s *Sources) String() string { return "sources of secrets" }

// GoString keeps the values out of %#v.
func (s *Sources) GoString() string { return s.String() }
