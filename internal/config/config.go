package config

import (
	"fmt"
	"strings"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/textfile"
)

// maxFileBytes is some fifty times the file that Airflow writes on its first start.
const maxFileBytes = 8 << 20

// Config is a file and an environment, not yet interpreted. Once every call to
// [Config.Override] is made, it is safe for concurrent use.
type Config struct {
	file           *iniFile
	environment    environment
	flags          map[option]source
	commandTimeout time.Duration
}

// Load reads the file at path, or none if path is empty. It fails only if the
// file cannot be read as text. Mistakes in its syntax wait for [Config.Settings],
// which reports them together with all others.
func Load(path string, environ []string) (*Config, error) {
	var text []byte
	if path != "" {
		var err error
		if text, err = textfile.ReadCommented(path, maxFileBytes, "#", ";"); err != nil {
			return nil, fmt.Errorf("read the configuration: %w", err)
		}
	}
	return &Config{
		file:           parseINI(path, string(text)),
		environment:    newEnvironment(environ),
		flags:          map[option]source{},
		commandTimeout: 30 * time.Second,
	}, nil
}

// Override sets a [plenum] key from a flag, which beats every other source.
// The value is taken literally. Problems with it are reported under flagName.
func (c *Config) Override(key, value, flagName string) {
	c.flags[plenumOption(key)] = source{kind: fromFlag, where: flagName, text: value}
}

// Get returns an option's value, running its command if it has one. As in
// Airflow, section and key are first put in lower case, and a team that does
// not set the option gets the built-in default, not the global value.
func (c *Config) Get(team events.Team, section, key string) (value string, found bool, err error) {
	if err := c.file.problems.Err(); err != nil {
		return "", false, err
	}
	wanted := option{team, strings.ToLower(section), strings.ToLower(key)}
	from, found := c.find(wanted)
	if !found {
		return "", false, nil
	}
	if value, err = c.resolve(from); err != nil {
		return "", false, explain(from, wanted, err).Err()
	}
	return value, true, nil
}

// TeamSettings returns what is set for team alone, by section and key, with
// commands run. It has no defaults and no global values, and so is what the
// team's worker may be given. The global team has none.
func (c *Config) TeamSettings(team events.Team) (map[string]map[string]string, error) {
	if err := c.file.problems.Err(); err != nil {
		return nil, err
	}
	settings := map[string]map[string]string{}
	var problems Problems
	for _, set := range c.optionsSet(team) {
		if set.team != team || team == "" {
			continue
		}
		from, _ := c.find(set)
		value, err := c.resolve(from)
		if err != nil {
			problems = append(problems, explain(from, set, err)...)
		}
		if settings[set.section] == nil {
			settings[set.section] = map[string]string{}
		}
		settings[set.section][set.key] = value
	}
	if err := problems.Err(); err != nil {
		return nil, err
	}
	return settings, nil
}
