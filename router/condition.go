package router

import (
	"iter"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
)

// Condition is a Dag's schedule: one asset, or All or Any of other conditions.
type Condition struct {
	// The asset's URI is in normal form.
	events.Asset
	// AllowProducerTeams are the other teams whose events count for this Dag.
	AllowProducerTeams []events.Team `json:"allow_producer_teams,omitempty"`
	// AllowGlobal says whether events of Dags with no team count. Nil is true.
	AllowGlobal *bool `json:"allow_global,omitempty"`

	All []Condition `json:"all,omitempty"`
	Any []Condition `json:"any,omitempty"`
}

// Assets yields each asset in the condition, with its opt-in.
func (c *Condition) Assets() iter.Seq[*Condition] {
	return func(yield func(*Condition) bool) { c.walk(yield) }
}

func (c *Condition) walk(yield func(*Condition) bool) bool {
	if c == nil {
		return true
	}
	if len(c.All) == 0 && len(c.Any) == 0 {
		return yield(c)
	}
	for _, parts := range [][]Condition{c.All, c.Any} {
		for i := range parts {
			if !parts[i].walk(yield) {
				return false
			}
		}
	}
	return true
}

// gathers reports whether the condition can need more than one event.
func (c Condition) gathers() bool {
	return len(c.All) > 1 || slices.ContainsFunc(c.All, Condition.gathers) || slices.ContainsFunc(c.Any, Condition.gathers)
}

// met reports whether the condition holds, given which assets have an event.
func (c Condition) met(updated func(events.Asset) bool) bool {
	switch {
	case len(c.All) > 0:
		return !slices.ContainsFunc(c.All, func(part Condition) bool { return !part.met(updated) })
	case len(c.Any) > 0:
		return slices.ContainsFunc(c.Any, func(part Condition) bool { return part.met(updated) })
	}
	return updated(c.Asset)
}
