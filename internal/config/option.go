package config

import (
	"cmp"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

const (
	variablePrefix = "AIRFLOW__"
	commandSuffix  = "_cmd"
	plenumSection  = "plenum"
)

// The options of Airflow's that Plenum itself acts on.
var (
	executorOption         = option{section: "core", key: "executor"}
	multiTeamOption        = option{section: "core", key: "multi_team"}
	parallelismOption      = option{section: "core", key: "parallelism"}
	bundlesOption          = option{section: "dag_processor", key: "dag_bundle_config_list"}
	fernetKeyOption        = option{section: "core", key: "fernet_key"}
	backendOption          = option{section: "secrets", key: "backend"}
	backendArgumentsOption = option{section: "secrets", key: "backend_kwargs"}

	airflowOptionsRead = []option{
		executorOption, multiTeamOption, parallelismOption, bundlesOption,
		fernetKeyOption, backendOption, backendArgumentsOption,
	}
)

// option names one setting. It knows its spelling in a file and in the environment.
type option struct {
	team         events.Team
	section, key string
}

func plenumOption(key string) option { return option{section: plenumSection, key: key} }

func (o option) String() string { return "[" + o.header() + "] " + o.key }

// of returns the same section and key for another team.
func (o option) of(team events.Team) option { return option{team, o.section, o.key} }

// command returns the option that holds a command for this one.
func (o option) command() option { return option{o.team, o.section, o.key + commandSuffix} }

// withoutCommand undoes command for the options that may have one.
func (o option) withoutCommand() option {
	if base := (option{o.team, o.section, strings.TrimSuffix(o.key, commandSuffix)}); base.isSensitive() {
		return base
	}
	return o
}

// header returns what stands between the brackets of the option's section.
func (o option) header() string {
	if o.team == "" {
		return o.section
	}
	return string(o.team) + "=" + o.section
}

// optionInFile is the inverse of header.
func optionInFile(header, key string) option {
	if i := strings.LastIndexByte(header, '='); i > 0 {
		return option{events.Team(header[:i]), header[i+1:], key}
	}
	return option{section: header, key: key}
}

// variable returns the name of the option's environment variable.
func (o option) variable() string {
	name := strings.ReplaceAll(o.section, ".", "_") + "__" + o.key
	if o.team != "" {
		name = string(o.team) + "___" + name
	}
	return variablePrefix + strings.ToUpper(name)
}

// optionOfVariable is the inverse of variable, but for case: all is lower.
// It is unambiguous because no team's name has __ in it or ends in _.
func optionOfVariable(name string) (o option, ok bool) {
	rest, isAirflows := strings.CutPrefix(name, variablePrefix)
	if !isAirflows {
		return option{}, false
	}
	o.section, o.key, _ = strings.Cut(strings.ToLower(rest), "__")
	if rest, hasTeam := strings.CutPrefix(o.key, "_"); hasTeam && o.section != "" {
		o.team = events.Team(o.section)
		o.section, o.key, _ = strings.Cut(rest, "__")
	}
	return o, o.section != "" && o.key != ""
}

func (o option) compare(other option) int {
	return cmp.Or(cmp.Compare(o.team, other.team), cmp.Compare(o.section, other.section), cmp.Compare(o.key, other.key))
}
