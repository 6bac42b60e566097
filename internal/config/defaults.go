package config

import (
	"bytes"
	"cmp"
	_ "embed"
	"encoding/json"
	"os"
	"strings"
	"sync"
)

// airflowSettings has the defaults of the executors' sections, and every option
// that Airflow holds sensitive.
//
// Answers recorded from Apache Airflow 3.3.2 (providers: fab 3.12.0, celery
// 3.26.0, cncf-kubernetes 12.0.0).
//
//go:embed airflow_settings.jsonl
var airflowSettings []byte

// definition is what is known of an option before any configuration is read.
type definition struct {
	Section, Key string
	Default      *string // Nil for none.
	Sensitive    bool
}

var definitions = sync.OnceValue(func() map[option]definition {
	all := map[option]definition{
		executorOption:  {Default: new("LocalExecutor")},
		multiTeamOption: {Default: new("True")}, // Off in Airflow, but teams are what Plenum is for.
		bundlesOption:   {Default: new("[]")},
		backendOption:   {Default: new("")},
	}
	for line := range bytes.Lines(airflowSettings) {
		var defined definition
		if err := json.Unmarshal(line, &defined); err != nil {
			panic("config: airflow_settings.jsonl: " + err.Error())
		}
		all[option{section: defined.Section, key: defined.Key}] = defined
	}
	for _, key := range plenumKeys() {
		all[plenumOption(key.name)] = definition{Default: &key.fallback, Sensitive: key.sensitive}
	}
	return all
})

// isSensitive reports whether the option is a secret by definition. Only such
// an option may take its value from a command.
func (o option) isSensitive() bool { return definitions()[o.of("")].Sensitive }

// findDefault fills in the placeholders of a default, which are written as in Airflow.
func (c *Config) findDefault(wanted option) (source, bool) {
	template := definitions()[wanted.of("")].Default
	// The likes of {FERNET_KEY} are made up anew by each installation of Airflow.
	if template == nil || strings.HasSuffix(*template, "_KEY}") {
		return source{}, false
	}
	text := strings.NewReplacer(
		"{AIRFLOW_HOME}", cmp.Or(c.environment.path("AIRFLOW_HOME"), c.environment.expandHome("~/airflow")),
		"{PLENUM_HOME}", c.environment.dataDir(os.Geteuid()),
		"{{", "{", "}}", "}",
	).Replace(*template)
	return source{kind: fromDefault, where: "default", text: text}, true
}
