//go:build unix

package local

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

// withheldPrefixes start the names that no task inherits. Plenum's go whole, so
// that a setting added later is private without anyone remembering this list.
var withheldPrefixes = []string{"PLENUM_", "AIRFLOW__PLENUM__", "AIRFLOW__CORE__FERNET_KEY", "AIRFLOW_CTX_"}

// teamPrefixes are followed by {TEAM}___ in a team's settings, variables and
// connections.
var teamPrefixes = []string{"AIRFLOW__", "AIRFLOW_VAR__", "AIRFLOW_CONN__"}

const teamSeparator = "___"

// environment is what all of an executor's tasks start from.
type environment struct {
	inherited map[string]string
	settings  map[string]string // by {SECTION}__{KEY}: the team comes with each task
	url       string
}

func newEnvironment(config Config, runAs *account) (*environment, error) {
	address, err := url.Parse(config.URL)
	if err != nil {
		return nil, errors.New("the server's address is not a URL") // The parser's error would quote its password.
	}
	address.User = nil
	e := &environment{inherited: map[string]string{}, settings: map[string]string{}, url: address.String()}

	if config.Environ == nil {
		config.Environ = os.Environ()
	}
	for _, entry := range config.Environ {
		if name, value, found := strings.Cut(entry, "="); found {
			e.inherited[name] = value
		}
	}
	for section, keys := range config.Settings {
		for key, value := range keys {
			name := strings.ToUpper(strings.ReplaceAll(section, ".", "_") + "__" + key)
			if strings.ContainsAny(name, "=\x00") || strings.ContainsRune(value, 0) {
				return nil, fmt.Errorf("the setting %q in section %q cannot be an environment variable", key, section)
			}
			e.settings[name] = value
		}
	}
	maps.DeleteFunc(e.inherited, func(name, value string) bool { return isWithheld(name) || reveals(value, config.Secrets) })
	maps.DeleteFunc(e.settings, func(_, value string) bool { return reveals(value, config.Secrets) })
	if runAs != nil {
		maps.Copy(e.inherited, map[string]string{"HOME": runAs.home, "USER": runAs.name, "LOGNAME": runAs.name})
	}
	return e, nil
}

func (e *environment) searchPath() string {
	return cmp.Or(e.inherited["PATH"], "/usr/local/bin:/usr/bin:/bin")
}

// of returns one task's environment.
func (e *environment) of(task events.Dispatch) []string {
	var entries []string
	set := func(name, value string) {
		if owner, owned := teamOf(name); !owned || task.Team != "" && strings.EqualFold(owner, string(task.Team)) {
			entries = append(entries, name+"="+value)
		}
	}
	for name, value := range e.inherited {
		set(name, value)
	}
	if task.ExecutorTeam != "" {
		prefix := "AIRFLOW__" + strings.ToUpper(string(task.ExecutorTeam)) + teamSeparator
		for name, value := range e.settings {
			// Airflow prefers a value to a command, so a setting would hide the worker's _CMD.
			if !e.inherits(prefix+name) && !e.inherits(prefix+name+"_CMD") {
				set(prefix+name, value)
			}
		}
	}
	for name, value := range map[string]string{
		"AIRFLOW_CTX_DAG_ID":     task.DagID,
		"AIRFLOW_CTX_DAG_RUN_ID": task.RunID,
		"AIRFLOW_CTX_TASK_ID":    task.TaskID,
		"AIRFLOW_CTX_TRY_NUMBER": strconv.Itoa(task.TryNumber),
		"AIRFLOW_CTX_MAP_INDEX":  strconv.Itoa(task.MapIndex),
		"AIRFLOW_CTX_TEAM_NAME":  string(task.Team),
		"PLENUM_TEAM":            string(task.Team),
		"PLENUM_TASK_ID":         task.ID,
		"PLENUM_URL":             e.url,
	} {
		if value != "" {
			set(name, value)
		}
	}
	// Even when empty: it tells Plenum's commands not to fall back to a token file.
	set("PLENUM_TASK_TOKEN", task.Token)
	slices.Sort(entries)
	return entries
}

func (e *environment) inherits(name string) bool {
	_, found := e.inherited[name]
	return found
}

func isWithheld(name string) bool {
	return slices.ContainsFunc(withheldPrefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

func reveals(value string, secrets []string) bool {
	return slices.ContainsFunc(secrets, func(secret string) bool { return secret != "" && strings.Contains(value, secret) })
}

// teamOf returns the team that a variable belongs to, if any. A worker does not
// know which teams exist, so whatever is spelled like a team's is taken for one.
// The first separator is the right one, as no team's name has __ or ends in _.
func teamOf(name string) (team string, owned bool) {
	for _, prefix := range teamPrefixes {
		if rest, found := strings.CutPrefix(name, prefix); found {
			team, _, owned = strings.Cut(rest, teamSeparator)
			return team, owned
		}
	}
	return "", false
}
