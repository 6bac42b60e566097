package executors_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

func FuzzParse(f *testing.F) {
	for _, tt := range validLists {
		f.Add(tt.value)
	}
	for _, tt := range invalidLists {
		f.Add(tt.value)
	}
	f.Fuzz(func(t *testing.T, value string) {
		list, err := executors.Parse(value)
		if err != nil {
			if len(mistakes(t, err)) == 0 || list != nil {
				t.Fatalf("got both %v and %v", list, err)
			}
			return
		}
		if list[0].Team != "" {
			t.Errorf("the first executor of %v is not global", list)
		}
		for _, team := range list.Teams() {
			if err := events.CheckTeamName(string(team)); err != nil {
				t.Error(err)
			}
		}
		for _, executor := range list {
			if got, _ := list.Lookup(executor.Team, executor.ModulePath); got != executor {
				t.Errorf("the module path of %v finds %v", executor, got)
			}
			if got, _ := list.Lookup(executor.Team, executor.Alias); executor.Alias != "" && got != executor {
				t.Errorf("the alias of %v finds %v", executor, got)
			}
			if got, _ := list.Lookup("an outsider", executor.Name()); got.Team != "" {
				t.Errorf("another team reaches %v", got)
			}
		}
		if again := mustParse(t, format(list)); !slices.Equal(again, list) {
			t.Errorf("%v reads back as %v", list, again)
		}
	})
}

// format is the inverse of Parse.
func format(list executors.List) string {
	var text strings.Builder
	for i, executor := range list {
		switch {
		case i == 0:
		case executor.Team == list[i-1].Team:
			text.WriteString(",")
		default:
			text.WriteString(";" + string(executor.Team) + "=")
		}
		if executor.Alias != "" {
			text.WriteString(executor.Alias + ":")
		}
		text.WriteString(executor.ModulePath)
	}
	return text.String()
}
