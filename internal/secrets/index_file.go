package secrets

import (
	"errors"
	"fmt"
	"strings"
)

// indexFile reads a file as Airflow's LocalFilesystemBackend does, and gives it
// the teams which that lacks.
func indexFile(kind Kind, path string, data []byte) (index, error) {
	file, err := parseDocument(path, data)
	if err != nil {
		return nil, err
	}
	read := localVariable
	if kind == Connection {
		read = connectionEntry
	}
	values, lines := index{}, map[slot]int{}
	for _, m := range file.members {
		place, ok := slotOfKey(kind, m.name)
		if !ok || kind == Variable && m.value.kind == nullNode {
			continue
		}
		entry, err := read(m.name, m.value)
		if err == nil {
			place, err = place.ownedAs(entry)
		}
		if err == nil && lines[place] != 0 {
			err = fmt.Errorf("the key is another spelling of that of line %d", lines[place])
		}
		if err != nil {
			file.refuse(m, err)
			continue
		}
		values[place], lines[place] = entry.Value, m.line
	}
	return values, file.err()
}

// slotOfKey reads KEY, _TEAM___KEY or the whole name of an environment variable.
// It is not ok for a name of the other kind, so one file can hold both.
func slotOfKey(kind Kind, key string) (place slot, ok bool) {
	// A team's key that is written a little wrong must not pass for a global one.
	// Otherwise case matters: airflow_conn_id is an ordinary key.
	name := strings.TrimSpace(strings.TrimPrefix(strings.ToUpper(strings.TrimSpace(key)), "EXPORT "))
	for _, named := range []Kind{Variable, Connection} {
		rest, found := strings.CutPrefix(name, named.prefix())
		if place := slotOfName(rest); found && (place.team != "" || strings.Contains(key, named.prefix())) {
			return place, named == kind
		}
	}
	if place := slotOfName(name); place.team != "" {
		return place, true
	}
	return slot{key: key}, true
}

// ownedAs applies the entry's team_name, so that an export can serve as the local
// file without sharing every team's values.
func (s slot) ownedAs(entry Entry) (slot, error) {
	if entry.Team == "" {
		return s, nil
	}
	team := strings.ToUpper(string(entry.Team))
	if s.team != "" && s.team != team {
		return s, errors.New("team_name differs from the team in the key")
	}
	s.team = team
	return s, checkTeam(entry.Team)
}

// localVariable unwraps only a value that has a team_name. To Airflow's backend,
// unlike its import command, an object with a field named value is just an object.
func localVariable(key string, value node) (Entry, error) {
	if _, hasTeam := value.field("team_name"); hasTeam {
		return variableEntry(key, value)
	}
	return Entry{Kind: Variable, Key: key, Value: variableText(value)}, nil
}
