package events

import (
	"strings"
	"testing"
)

func TestCheckTeamNameAccepts(t *testing.T) {
	for _, name := range []string{"abc", "Team_A", "team-a", "_team", "team-", "007", "global", "_globals", strings.Repeat("a", 50)} {
		if err := CheckTeamName(name); err != nil {
			t.Error(err)
		}
	}
}

func TestCheckTeamNameRefuses(t *testing.T) {
	for problem, names := range map[string][]string{
		"3 to 50":      {"", "ab", strings.Repeat("a", 51), strings.Repeat("a", 1<<20)},
		"only the":     {"team a", "team.a", "team*", "team>", "équipe", "team\n", "team\x00", "team\xff"},
		"__ separates": {"team__a", "__team", "team___a"},
		"a trailing _": {"team_"},
		"reserved":     {"_global", "_GLOBAL"},
	} {
		for _, name := range names {
			err := CheckTeamName(name)
			if err == nil || !strings.Contains(err.Error(), problem) {
				t.Fatalf("%.60q: got %v, want %q", name, err, problem)
			}
			wantStorable(t, err.Error())
		}
	}
}

func TestTeamInSubjects(t *testing.T) {
	for team, token := range map[Team]string{"": "_global", "team_a": "team_a"} {
		if got := TeamOfToken(team.Token()); got != team {
			t.Errorf("%q came back as %q", team, got)
		}
		if task, run := OutcomeSubject(team), RunSubject(team); task != "plenum.out.task."+token || run != "plenum.out.run."+token {
			t.Errorf("%q has the subjects %s and %s", team, task, run)
		}
	}
}
