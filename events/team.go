package events

import (
	"fmt"
	"strings"
)

// GlobalTeam stands for "no team" in subjects and metric labels.
const GlobalTeam = "_global"

// Team is a team's name. The empty name means global, and is null in JSON.
type Team string

// MarshalJSON writes the global team as null.
func (t Team) MarshalJSON() ([]byte, error) { return textOrNull(string(t)), nil }

// Token returns the team as it is spelled in a subject or a metric label.
func (t Team) Token() string {
	if t == "" {
		return GlobalTeam
	}
	return string(t)
}

// TeamOfToken is the inverse of [Team.Token].
func TeamOfToken(token string) Team {
	if token == GlobalTeam {
		return ""
	}
	return Team(token)
}

// CheckTeamName says why name cannot be a team's, or returns nil.
//
// The rules go beyond Airflow's: a name is also part of environment variables
// and subjects, and no two teams may be able to spell the same one.
func CheckTeamName(name string) error {
	foreign := func(r rune) bool { return !isLetter(r) && !isDigit(r) && r != '-' && r != '_' }
	var problem string
	switch {
	case strings.ContainsFunc(name, foreign):
		problem = "use only the letters A to Z, digits, - and _"
	case len(name) < 3 || len(name) > 50:
		problem = "use 3 to 50 characters"
	case strings.Contains(name, "__"):
		problem = "__ separates the parts of an environment variable, so a name cannot contain it"
	case strings.HasSuffix(name, "_"):
		problem = "a trailing _ would run into the ___ that follows it in an environment variable"
	case strings.EqualFold(name, GlobalTeam):
		problem = "it is reserved for work that has no team"
	default:
		return nil
	}
	return fmt.Errorf("team name %s is not valid: %s", quote(name), problem)
}

func isLetter(r rune) bool { return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' }
func isDigit(r rune) bool  { return '0' <= r && r <= '9' }
