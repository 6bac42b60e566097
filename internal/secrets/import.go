package secrets

import (
	"errors"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

// Import reads a file that Airflow's export commands or [Export] wrote. The
// format is that of the name's extension, or else is told from the content. The
// error has a line for each mistake, and comes with no entries.
//
// The entries pass [Entry.Check] with multi-team off. With it on, check them again.
func Import(kind Kind, filename string, data []byte) ([]Entry, error) {
	if err := kind.check(); err != nil {
		return nil, err
	}
	file, err := parseDocument(filename, data)
	if err != nil {
		return nil, err
	}
	read := variableEntry
	if kind == Connection {
		read = connectionEntry
	}
	var entries []Entry
	for _, m := range file.members {
		entry, err := read(m.name, m.value)
		// Airflow would drop the comment as a fragment, and keep the spaces before it in the URI.
		if kind == Connection && file.format == envFormat && !strings.HasPrefix(m.value.text, "{") && strings.Contains(m.value.text, " #") {
			err = errors.New("a comment cannot follow a URI; put it on a line of its own")
		}
		if err == nil {
			err = entry.Check(false)
		}
		if err != nil {
			file.refuse(m, err)
		}
		entries = append(entries, entry)
	}
	if err := file.err(); err != nil {
		return nil, err
	}
	return entries, nil
}

// variableEntry takes an object with a field named value for a wrapper. Airflow
// wraps a variable that is itself such an object, so that there is no doubt.
func variableEntry(key string, value node) (Entry, error) {
	inner, isWrapped := value.field("value")
	if !isWrapped {
		return Entry{Kind: Variable, Key: key, Value: variableText(value)}, nil
	}
	f := fields{object: value}
	entry := Entry{
		Kind: Variable, Key: key, Value: variableText(inner),
		Team: events.Team(f.text("team_name")), Description: f.text("description"),
	}
	return entry, f.err()
}

func variableText(value node) string {
	if value.kind == stringNode {
		return value.text
	}
	return value.indentedJSON()
}

func connectionEntry(key string, value node) (Entry, error) {
	if value.kind == listNode && len(value.members) == 1 { // Airflow once allowed several for one id.
		value = value.members[0].value
	}
	conn, team, err := readConn(value)
	if err == nil && conn.ID != "" && conn.ID != key {
		err = errors.New("conn_id differs from the key")
	}
	return Entry{Kind: Connection, Key: key, Team: team, Value: conn.Value(), Description: conn.Description}, err
}
