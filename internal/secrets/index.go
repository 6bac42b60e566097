package secrets

import (
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

// teamSeparator follows the team in AIRFLOW_VAR__TEAM___KEY.
const teamSeparator = "___"

// prefix begins the names of the kind's environment variables.
func (k Kind) prefix() string {
	if k == Connection {
		return "AIRFLOW_CONN_"
	}
	return "AIRFLOW_VAR_"
}

// index holds the values of one kind from one source.
//
// Every name is given its one owner on the way in. Were a name put together from
// the team and key that are asked for, a key could spell another team's.
type index map[slot]string

type slot struct {
	team    string // In upper case; empty for a global value.
	key     string
	anyCase bool // The key is in upper case, and stands for every spelling.
}

// slotOfName reads what follows the prefix of an environment variable. No team
// has __ in its name or _ at its end, so the first ___ is the one that ends it:
// _A_B____X is the key _X of team A_B, and __A_B___X the key X of team _A_B.
func slotOfName(name string) slot {
	if rest, ok := strings.CutPrefix(name, "_"); ok {
		if team, key, found := strings.Cut(rest, teamSeparator); found && team != "" {
			return slot{team, key, true}
		}
	}
	return slot{"", name, true}
}

// find returns the team's value, else the global one.
func (x index) find(team events.Team, key string) (value string, found bool) {
	for _, owner := range []string{strings.ToUpper(string(team)), ""} {
		for _, candidate := range []slot{{owner, key, false}, {owner, strings.ToUpper(key), true}} {
			if value, found := x[candidate]; found {
				return value, true
			}
		}
	}
	return "", false
}

func indexEnvironment(kind Kind, environ []string) index {
	values := index{}
	for _, variable := range environ {
		name, value, _ := strings.Cut(variable, "=")
		rest, ok := strings.CutPrefix(name, kind.prefix())
		if !ok {
			continue
		}
		// To Airflow, only a global variable can be set and empty.
		if place := slotOfName(rest); value != "" || kind == Variable && place.team == "" {
			values[place] = value
		} else {
			delete(values, place)
		}
	}
	return values
}
