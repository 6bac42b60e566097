package router

import (
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

// The pool that tasks use when they name none and their team has no default.
const (
	DefaultPool      = "default_pool"
	DefaultPoolSlots = 128
)

// Unlimited is the size of a pool that has no limit.
const Unlimited = -1

// Catalog is who owns what. Each list is sorted by name.
type Catalog struct {
	Teams   []Team   `json:"teams"`
	Bundles []Bundle `json:"bundles"`
	Pools   []Pool   `json:"pools"`
	Dags    []Dag    `json:"dags"`
}

// Team owns bundles and pools, and is what slots are shared among.
type Team struct {
	Name events.Team `json:"name"`
	// Weight is the team's share of a contended limit, relative to the others'.
	Weight float64 `json:"weight"`
	// MaxSlots caps the pool slots that the team holds at once. Nil is no cap.
	MaxSlots *int `json:"max_slots"`
	// IsPaused keeps the team's work waiting. What runs already goes on.
	IsPaused bool `json:"is_paused"`
}

// Bundle gives the Dags in it their team.
type Bundle struct {
	Name string      `json:"name"`
	Team events.Team `json:"team_name"`
}

// Pool limits the slots held at once. A team's pool serves that team alone.
type Pool struct {
	Name string `json:"name"`
	// Slots is [Unlimited], 0 for a closed pool, or the limit.
	Slots       int         `json:"slots"`
	Description string      `json:"description"`
	Team        events.Team `json:"team_name"`
}

// Dag is what Plenum needs to know of one.
type Dag struct {
	ID     string   `json:"dag_id"`
	Bundle string   `json:"bundle_name"`
	Tags   []string `json:"tags"`
	// IsPaused keeps asset events from the Dag. Its tasks still run.
	IsPaused bool `json:"is_paused"`
	// Schedule is nil for a Dag that no asset starts.
	Schedule *Condition `json:"schedule"`
}

// Equal reports whether two Dags have the same value in every field. A nil list
// equals an empty one. It does not look inside a schedule that both share.
func (d Dag) Equal(other Dag) bool {
	return d.ID == other.ID && d.Bundle == other.Bundle && d.IsPaused == other.IsPaused &&
		slices.Equal(d.Tags, other.Tags) && equalSchedules(d.Schedule, other.Schedule)
}

func equalSchedules(a, b *Condition) bool {
	return a == b || a != nil && b != nil && equalConditions(*a, *b)
}

func equalConditions(a, b Condition) bool {
	return a.Asset == b.Asset && slices.Equal(a.AllowProducerTeams, b.AllowProducerTeams) &&
		(a.AllowGlobal == nil) == (b.AllowGlobal == nil) && isFalse(a.AllowGlobal) == isFalse(b.AllowGlobal) &&
		slices.EqualFunc(a.All, b.All, equalConditions) && slices.EqualFunc(a.Any, b.Any, equalConditions)
}

// Deployment is the part of the configuration that decisions depend on.
type Deployment struct {
	// MultiTeam false makes every Dag and pool global.
	MultiTeam bool           `json:"multi_team"`
	Executors executors.List `json:"executors"`
	// Parallelism is the most tasks on each executor of a team, or on each
	// global one under the empty name. 0 is unlimited.
	Parallelism map[events.Team]int `json:"parallelism"`
	// MaxBacklog is the most tasks that one team may have waiting. 0 is unlimited.
	MaxBacklog int64 `json:"max_backlog"`
}

// TeamDefaultPool is the name of the pool that a team's tasks use by default,
// if it exists.
func TeamDefaultPool(team events.Team) string { return DefaultPool + "_" + string(team) }
