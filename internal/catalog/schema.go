package catalog

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/router"
)

const (
	// Fair sharing divides by weights, and these keep the quotients meaningful.
	minWeight = 0.001
	maxWeight = 1_000_000

	maxSlots             = math.MaxInt32 // What the database stores.
	maxDescriptionLength = 4096

	// unsetSlots is the size of a pool that was given none, since 0 is a size.
	unsetSlots = math.MinInt
)

// kinds has each kind after those that it refers to.
var kinds = []anyKind{teams, bundles, pools, dags, roles, users, tokens, bindings}

var teams = &kind[router.Team]{
	noun: "team", section: "teams", nameKey: "name",
	list:       func(c *State) *[]router.Team { return &c.Teams },
	name:       func(t router.Team) string { return string(t.Name) },
	equal:      equalTeams,
	blank:      func(name string) router.Team { return router.Team{Name: events.Team(name), Weight: 1} },
	checkName:  events.CheckTeamName,
	ignoreCase: true,
	cascade:    forgetTeams,
	fields: []field[router.Team]{
		newField("weight", func(t *router.Team) *float64 { return &t.Weight }, reader.number, showNumber, checkWeight),
		newField("max_slots", func(t *router.Team) **int { return &t.MaxSlots }, reader.limit, showLimit, checkMaxSlots),
		newField("is_paused", func(t *router.Team) *bool { return &t.IsPaused }, reader.boolean, showPlain),
	},
}

var bundles = &kind[router.Bundle]{
	noun: "bundle", section: "bundles", nameKey: "name",
	list:      func(c *State) *[]router.Bundle { return &c.Bundles },
	name:      func(b router.Bundle) string { return b.Name },
	equal:     equalValues[router.Bundle],
	blank:     func(name string) router.Bundle { return router.Bundle{Name: name} },
	checkName: nameCheck("bundle name"),
	fields: []field[router.Bundle]{
		newField("team_name", func(b *router.Bundle) *events.Team { return &b.Team }, reader.team, showText),
	},
}

var pools = &kind[router.Pool]{
	noun: "pool", section: "pools", nameKey: "name",
	list:      func(c *State) *[]router.Pool { return &c.Pools },
	name:      func(p router.Pool) string { return p.Name },
	equal:     equalValues[router.Pool],
	blank:     blankPool,
	checkName: nameCheck("pool name"),
	builtIn:   []string{router.DefaultPool},
	fields: []field[router.Pool]{
		newField("slots", func(p *router.Pool) *int { return &p.Slots }, reader.integer, showPlain, checkSlots),
		newField("description", func(p *router.Pool) *string { return &p.Description }, reader.text, showText, checkDescription),
		newField("team_name", func(p *router.Pool) *events.Team { return &p.Team }, reader.team, showText),
	},
}

var dags = &kind[router.Dag]{
	noun: "Dag", section: "dags", nameKey: "dag_id",
	list:      func(c *State) *[]router.Dag { return &c.Dags },
	name:      func(d router.Dag) string { return d.ID },
	equal:     router.Dag.Equal,
	blank:     func(id string) router.Dag { return router.Dag{ID: id, Tags: []string{}} },
	checkName: nameCheck("dag_id"),
	cascade:   forgetDags,
	otherKeys: []string{accessControlKey},
	tidy:      func(d *router.Dag) { d.Tags = sortedSet(d.Tags) },
	fields: []field[router.Dag]{
		newField("bundle_name", func(d *router.Dag) *string { return &d.Bundle }, reader.name, showText, checkBundleName),
		newField("tags", func(d *router.Dag) *[]string { return &d.Tags }, reader.names, showList),
		newField("is_paused", func(d *router.Dag) *bool { return &d.IsPaused }, reader.boolean, showPlain),
		newField("schedule", func(d *router.Dag) **router.Condition { return &d.Schedule }, reader.schedule, showSchedule),
	},
}

func blankPool(name string) router.Pool {
	if name == router.DefaultPool {
		return router.Pool{Name: name, Slots: router.DefaultPoolSlots, Description: "Default pool"}
	}
	return router.Pool{Name: name, Slots: unsetSlots}
}

func nameCheck(what string) func(string) error {
	return func(name string) error {
		if err := events.CheckName(name); err != nil {
			return fmt.Errorf("%s %s %w", what, quote(name), err)
		}
		return nil
	}
}

func checkWeight(weight float64) error {
	if minWeight <= weight && weight <= maxWeight { // False for NaN.
		return nil
	}
	return fmt.Errorf("must be from %v to %d, not %v", minWeight, maxWeight, weight)
}

func checkMaxSlots(slots *int) error {
	if slots != nil && (*slots < 0 || *slots > maxSlots) {
		return fmt.Errorf("must be from 0 to %d, or null for no cap, not %d", maxSlots, *slots)
	}
	return nil
}

func checkSlots(slots int) error {
	switch {
	case slots == unsetSlots:
		return errors.New("is required; give a number, or -1 for no limit")
	case slots < router.Unlimited || slots > maxSlots:
		return fmt.Errorf("must be from 0 to %d, or -1 for no limit, not %d", maxSlots, slots)
	}
	return nil
}

func checkDescription(text string) error {
	switch length := utf8.RuneCountInString(text); {
	case length > maxDescriptionLength:
		return fmt.Errorf("has %d characters, and may have %d", length, maxDescriptionLength)
	case strings.ContainsRune(text, 0):
		return errors.New("contains a NUL character; remove it")
	case strings.ContainsRune(text, utf8.RuneError):
		return errors.New("is not valid UTF-8")
	}
	return nil
}

func checkBundleName(name string) error {
	if name == "" {
		return errors.New("is required; name the bundle that holds the Dag")
	}
	return nil
}
