package executors

import (
	"strings"
	"unicode"

	"github.com/plenum-dispatch/plenum/events"
)

// parseExecutor reads one executor: [alias:]CoreName or [alias:]module.path.
func parseExecutor(team events.Team, text string) (Executor, error) {
	alias, target, hasAlias := strings.Cut(text, ":")
	if !hasAlias {
		alias, target = "", text
	}
	alias, target = strings.TrimSpace(alias), strings.TrimSpace(target)

	switch {
	case text == "":
		return Executor{}, mistake{owner(team) + " has an empty executor name", "name an executor there, or remove the extra comma"}
	case strings.Contains(text, "="):
		return Executor{}, mistake{"the executor " + quote(text) + " contains =", "put ; before a team's name, not a comma"}
	case strings.Contains(target, ":"):
		return Executor{}, mistake{"the executor " + quote(text) + " has more than one colon", "write alias:CoreName or alias:module.path"}
	case hasAlias && alias == "":
		return Executor{}, mistake{"the executor " + quote(text) + " has an empty alias", "write an alias before the colon, or remove the colon"}
	case strings.ContainsFunc(alias, isUnprintable):
		return Executor{}, mistake{"the alias " + quote(alias) + " has a character that cannot be printed", "retype the alias on one line"}
	}

	if path, isCore := corePaths[target]; isCore {
		if !hasAlias {
			alias = target
		}
		return Executor{Team: team, Alias: alias, ModulePath: path}, nil
	}
	if !isModulePath(target) {
		return Executor{}, mistake{quote(target) + " is neither a core executor nor a module path", adviceOnName(target)}
	}
	return Executor{Team: team, Alias: alias, ModulePath: target}, nil
}

func adviceOnName(name string) string {
	for core := range corePaths {
		if strings.EqualFold(name, core) || strings.EqualFold(name+"Executor", core) {
			return "write " + core
		}
	}
	return "write LocalExecutor, CeleryExecutor, KubernetesExecutor or a class in full, such as my_package.executors.MyExecutor"
}

// isModulePath reports whether s is two or more Python identifiers joined by dots.
func isModulePath(s string) bool {
	for part := range strings.SplitSeq(s, ".") {
		if !isIdentifier(part) {
			return false
		}
	}
	return strings.Contains(s, ".")
}

func isIdentifier(s string) bool {
	for i, r := range s {
		if r != '_' && !unicode.IsLetter(r) && (i == 0 || !unicode.IsDigit(r)) {
			return false
		}
	}
	return s != ""
}

func isUnprintable(r rune) bool { return r == unicode.ReplacementChar || !unicode.IsPrint(r) }
