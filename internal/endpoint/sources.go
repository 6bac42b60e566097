package endpoint

import (
	"fmt"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/internal/config"
)

// taskToken is set in every task's environment, even if to nothing.
const taskToken = "PLENUM_TASK_TOKEN"

// Sources are a command's flags and its environment.
type Sources struct {
	URL, CAFile, DataDir, ConfigFile string
	// Token is nil if the flag was not given. An empty one must not turn into Admin's.
	Token   *string
	Environ []string

	config *config.Config
}

// Config loads the configuration, the first time that it is asked for.
func (s *Sources) Config() (_ *config.Config, err error) {
	if s.config == nil {
		s.config, err = config.Load(config.Locate(s.ConfigFile, s.Environ), s.Environ)
	}
	return s.config, err
}

// Setting returns one [plenum] key, and leaves the others' commands and mistakes alone.
func (s *Sources) Setting(key string) (string, error) {
	loaded, err := s.Config()
	if err != nil {
		return "", err
	}
	value, _, err := loaded.Get("", "plenum", key)
	if err != nil {
		return "", fmt.Errorf("look up [plenum] %s:\n%w", key, err)
	}
	// A server reads these keys without the quotes that people put around them.
	value = strings.TrimSpace(value)
	if last := len(value) - 1; last > 0 && value[0] == value[last] && strings.ContainsAny(value[:1], `"'`) {
		value = strings.TrimSpace(value[1:last])
	}
	return value, nil
}

// Variable returns a variable of the environment, or nothing.
func (s *Sources) Variable(name string) string {
	value, _ := s.lookup(name)
	return value
}

func (s *Sources) lookup(name string) (string, bool) {
	for _, entry := range slices.Backward(s.Environ) {
		if value, found := strings.CutPrefix(entry, name+"="); found {
			return value, true
		}
	}
	return "", false
}

// InTask reports whether this process is a task that a worker started.
func (s *Sources) InTask() bool {
	_, found := s.lookup(taskToken)
	return found
}

func (s *Sources) dataDir() (string, error) {
	if s.DataDir != "" {
		return s.DataDir, nil
	}
	configured, err := s.Setting("data_dir")
	if configured == "" {
		configured = config.DefaultDataDir(s.Environ)
	}
	return configured, err
}
