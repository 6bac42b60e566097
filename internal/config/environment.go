package config

import (
	"maps"
	"os/user"
	"regexp"
	"slices"
	"strings"
)

// maxExpansions is how deeply variables may be defined by other variables.
const maxExpansions = 32

var variablePattern = regexp.MustCompile(`\$(\w+|\{[^}]*\})`)

// environment is a set of environment variables, by name.
type environment map[string]string

func newEnvironment(environ []string) environment {
	variables := make(environment, len(environ))
	for _, variable := range environ {
		if name, value, ok := strings.Cut(variable, "="); ok {
			variables[name] = value
		}
	}
	return variables
}

func (e environment) names() []string { return slices.Sorted(maps.Keys(e)) }

// environ is the inverse of newEnvironment. It is never nil, which to package
// exec would mean the environment of this process.
func (e environment) environ() []string {
	environ := make([]string, 0, len(e))
	for _, name := range e.names() {
		environ = append(environ, name+"="+e[name])
	}
	return environ
}

// expand replaces $NAME, ${NAME} and a leading ~ until nothing changes, as
// Airflow does. Unlike a shell, it leaves an unknown name as it is.
func (e environment) expand(text string) (string, error) {
	for range maxExpansions {
		expanded, fits := e.expandVariables(text)
		if !fits {
			break
		}
		if expanded = e.expandHome(expanded); expanded == text {
			return text, nil
		}
		text = expanded
	}
	return "", mistake{"the value's $variables never finish expanding", "look for a variable that contains its own name"}
}

func (e environment) expandVariables(text string) (expanded string, fits bool) {
	added := 0
	expanded = variablePattern.ReplaceAllStringFunc(text, func(reference string) string {
		name := strings.TrimSuffix(strings.TrimPrefix(reference[1:], "{"), "}")
		value, found := e[name]
		if added += len(value); !found || added > maxValueBytes {
			return reference
		}
		return value
	})
	return expanded, added <= maxValueBytes
}

func (e environment) expandHome(text string) string {
	if !strings.HasPrefix(text, "~") {
		return text
	}
	name, _, _ := strings.Cut(text[1:], "/")
	home := e.home(name)
	if home == "" {
		return text
	}
	if expanded := strings.TrimRight(home, "/") + text[1+len(name):]; expanded != "" {
		return expanded
	}
	return "/"
}

// home returns the named user's home folder, or this user's for "", or nothing.
func (e environment) home(name string) string {
	var account *user.User
	var err error
	switch {
	case name != "":
		account, err = user.Lookup(name)
	case e["HOME"] != "":
		return e["HOME"]
	default:
		account, err = user.Current()
	}
	if err != nil {
		return ""
	}
	return account.HomeDir
}
