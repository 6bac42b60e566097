package catalog

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/plenum-dispatch/plenum/router"
)

// These write a value as a file would have it. Different values never look the
// same, so [Diff] compares what they return.

const null = "null"

func showPlain[V int | bool](value V) string { return fmt.Sprint(value) }

func showNumber(number float64) string { return strconv.FormatFloat(number, 'f', -1, 64) }

func showLimit(limit *int) string {
	if limit == nil {
		return null
	}
	return strconv.Itoa(*limit)
}

func showText[S ~string](text S) string {
	if text == "" {
		return null
	}
	return strconv.Quote(string(text))
}

func showTime(moment *time.Time) string {
	if moment == nil {
		return null
	}
	return moment.UTC().Format(time.RFC3339Nano)
}

func showList[S ~string](items []S) string { return showEach(items, showText) }

func showEach[V any](items []V, show func(V) string) string {
	shown := make([]string, len(items))
	for i, item := range items {
		shown[i] = show(item)
	}
	return "[" + strings.Join(shown, ", ") + "]"
}

func showSchedule(schedule *router.Condition) string {
	if schedule == nil {
		return null
	}
	return showCondition(*schedule)
}

func showCondition(condition router.Condition) string {
	var members []string
	if len(condition.All) > 0 {
		members = append(members, "all: "+showEach(condition.All, showCondition))
	}
	if len(condition.Any) > 0 {
		members = append(members, "any: "+showEach(condition.Any, showCondition))
	}
	if condition.Name != "" {
		members = append(members, "name: "+showText(condition.Name))
	}
	if condition.URI != "" {
		members = append(members, "uri: "+showText(condition.URI))
	}
	if producers := showList(condition.AllowProducerTeams); !allowsGlobal(&condition) {
		members = append(members, "access_control: {producer_teams: "+producers+", allow_global: false}")
	} else if len(condition.AllowProducerTeams) > 0 {
		members = append(members, "allow_producer_teams: "+producers)
	}
	return "{" + strings.Join(members, ", ") + "}"
}
