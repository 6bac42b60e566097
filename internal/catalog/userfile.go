package catalog

import (
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/plenum-dispatch/plenum/events"
)

// userRow is an item of the list that airflow users export writes, in its order.
type userRow struct {
	Email     string        `json:"email"`
	FirstName string        `json:"firstname"`
	ID        int           `json:"id"`
	LastName  string        `json:"lastname"`
	Roles     []string      `json:"roles"`
	Teams     []events.Team `json:"teams"`
	Username  string        `json:"username"`
}

// ExportUsers writes the users as airflow users export does, and so without
// their passwords. It adds their teams. An id is only a place in the list.
//
// Users of single sign-on are left out. An import would make them local users,
// whose names they could then not sign in under.
func ExportUsers(current State) []byte {
	var rows []userRow
	for _, user := range current.Users {
		if user.IsLocal() {
			rows = append(rows, userRow{user.Email, user.FirstName, len(rows) + 1, user.LastName, user.Roles, user.Teams, user.Username})
		}
	}
	return encodeExport(rows)
}

// ImportUsers reads a file from [ExportUsers] or airflow users export, which is
// a catalog's users section but for the ids. The warnings name the new users,
// who have no password yet.
func ImportUsers(current State, data []byte) (State, []string, error) {
	root, err := parseDocument(data)
	if err != nil {
		return State{}, nil, err
	}
	exported := *users
	exported.otherKeys = []string{"id"}
	r := reader{problems: &problems{}}
	entries := exported.readSection(r, root)
	if err := r.problems.err(); err != nil {
		return State{}, nil, err
	}
	next, err := (&File{sections: []section{entries}}).Apply(current, Options{})
	if err != nil {
		return State{}, nil, err
	}

	warnings := []string{}
	if created := slices.DeleteFunc(slices.Clone(entries.names), users.index(current.Users).has); len(created) > 0 {
		warnings = append(warnings, "the file holds no passwords; set one for "+enumerateNames(users.noun, created)+" with `plenum users reset-password`")
	}
	return next, warnings, nil
}

func encodeExport(rows any) []byte {
	// Rows are strings and numbers, and with this option every string encodes.
	data, _ := json.Marshal(rows, jsontext.WithIndent("    "), jsontext.AllowInvalidUTF8(true))
	return append(data, '\n')
}
