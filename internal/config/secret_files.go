package config

import (
	"cmp"
	"encoding/json"
	"strings"
)

// fillSecretFiles takes the files that [plenum] does not name from Airflow's
// secrets backend, if that is the one for local files.
func (r *reading) fillSecretFiles(s *Settings) {
	if s.VariablesFile != "" && s.ConnectionsFile != "" {
		return
	}
	if backend, _, _ := r.text(backendOption); !strings.HasSuffix(unquote(backend), ".LocalFilesystemBackend") {
		return
	}

	var arguments struct {
		Variables   string `json:"variables_file_path"`
		Connections string `json:"connections_file_path"`
	}
	if value, from, _ := r.text(backendArgumentsOption); value != "" && json.Unmarshal([]byte(value), &arguments) != nil {
		// The decoder's error may quote the value, which Airflow holds sensitive.
		r.problems.refuse(from.where, backendArgumentsOption.String()+": the value is not valid",
			`write a JSON object such as {"variables_file_path": "/files/variables.json"}`)
	}
	s.VariablesFile = cmp.Or(s.VariablesFile, r.backendArgument("variables_file_path"), arguments.Variables)
	s.ConnectionsFile = cmp.Or(s.ConnectionsFile, r.backendArgument("connections_file_path"), arguments.Connections)
}

// backendArgument returns an argument that has a variable of its own. Airflow
// does not look for these in the file.
func (c *Config) backendArgument(name string) string {
	return c.environment[option{section: backendOption.section, key: "backend_kwarg__" + name}.variable()]
}
