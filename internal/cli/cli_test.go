package cli

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
)

var shellWords = regexp.MustCompile(`"[^"]*"|'[^']*'|\S+`)

// Each example is parsed and checked as if it were typed, and stops short of running.
func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	walk(newApp("").rootCommand(), func(documented *cobra.Command) {
		if documented.Short == "" || !strings.Contains(documented.Example, documented.CommandPath()) {
			t.Errorf("%s lacks a summary or an example", documented.CommandPath())
		}
		for example := range strings.Lines(documented.Example) {
			_, typed, _ := strings.Cut(example, "plenum ")
			typed, _, _ = strings.Cut(typed, " > ")
			root := newApp("").rootCommand()
			walk(root, func(command *cobra.Command) {
				if !command.HasSubCommands() {
					command.RunE = func(*cobra.Command, []string) error { return nil }
				}
			})
			words := shellWords.FindAllString(typed, -1)
			for i := range words {
				words[i] = strings.Trim(words[i], `"'`)
			}
			root.SetArgs(likeArgparse(root, words))
			if err := root.Execute(); err != nil {
				t.Errorf("%s: %v", strings.TrimSpace(example), err)
			}
		}
	})
}

func TestLikeArgparse(t *testing.T) {
	for typed, want := range map[string]string{
		"pools set p -1 text --team-name t":      "pools set --team-name t -- p -1 text",
		"--url http://u pools set p -1":          "pools set --url http://u -- p -1",
		"variables set k -j -0.5":                "variables set -j -- k -0.5",
		"variables set k -- --text":              "variables set -- k --text",
		"variables get k -jd -1":                 "variables get -jd -1 -- k",
		"variables get -d-1 k":                   "variables get -d-1 -- k",
		"roles add-perms x y -r A B -a c d":      "roles add-perms -r A --resource B -a c --action d -- x y",
		"roles add-perms -p=A.c x --token t y":   "roles add-perms -p=A.c --token t -- x y",
		"publish -":                              "publish -- -",
		"tasks list --limit":                     "tasks list --limit",
		"teams unknown -1":                       "teams unknown -1",
		"__complete pools set -1 --team-name te": "__complete pools set -1 --team-name te",
	} {
		if got := likeArgparse(newApp("").rootCommand(), strings.Fields(typed)); !slices.Equal(got, strings.Fields(want)) {
			t.Errorf("%s: got %q, want %q", typed, got, want)
		}
	}
}

func TestParseLifetime(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"30d": 30 * 24 * time.Hour, "12h": 12 * time.Hour, "90s": 90 * time.Second, "1h30m": 90 * time.Minute,
		"": 0, "30": 0, "d": 0, "0d": 0, "-1h": 0, "-1d": 0, "1.5d": 0, "999999d": 0,
	} {
		if got, err := parseLifetime(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
}
