package config

import (
	"cmp"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
)

// Entry is an option with the value in force.
type Entry struct {
	Team    events.Team `json:"team_name"`
	Section string      `json:"section"`
	Key     string      `json:"key"`
	Value   string      `json:"value"`
	Source  string      `json:"source"` // "path:line", a variable's name, a flag or "default".
}

// List returns every option that is set, and the defaults of those that Plenum
// reads, sorted by team, section and key. Secrets are masked, and no command is
// run: an option that has one is listed under its own key, as hidden.
func (c *Config) List() ([]Entry, error) {
	if err := c.file.problems.Err(); err != nil {
		return nil, err
	}
	options := append(c.optionsSet(c.teamsNamed()...), airflowOptionsRead...)
	for _, key := range plenumKeys() {
		options = append(options, plenumOption(key.name))
	}
	slices.SortFunc(options, option.compare)

	var entries []Entry
	for _, listed := range slices.Compact(options) {
		from, _ := c.find(listed)
		entries = append(entries, Entry{listed.team, listed.section, listed.key, c.display(listed, from), cmp.Or(from.where, "default")})
	}
	return entries, nil
}

func (c *Config) display(listed option, from source) string {
	_, hasSwallowed := swallowedSecret(from.text)
	if from.isCommand || hasSwallowed || listed.isSecret() && from.text != "" {
		return hidden
	}
	value, err := c.resolve(from)
	if err != nil {
		value = from.text // One bad value should not keep people from seeing the rest, or it.
	}
	return hideEmbedded(value)
}
