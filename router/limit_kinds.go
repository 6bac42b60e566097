package router

import (
	"fmt"
	"math"

	"github.com/plenum-dispatch/plenum/events"
)

// boundless is the size of a limit that never binds. It is far from overflow.
const boundless = math.MaxInt64 / 4

// limitKey names one limit, and its type is the limit's kind. Everything that
// differs between the kinds is in this file.
type limitKey interface {
	// size is how much may be held at once, or [boundless].
	size(*Snapshot) int64
	// shared reports whether several teams may use the limit, by fair share.
	shared(*Snapshot) bool
	// cost is how much of the limit is held by so many tasks, which have so many slots.
	cost(tasks, slots int64) int64
	// reason is what a task waits as while the limit has no room for it.
	reason() events.Reason
	// describe says how full the limit is.
	describe(*limit) string
}

// limitKeys lists the limits in which a lane's tasks need room. The order is that
// of the reasons for a wait, and of reservations. The executor is always last.
func limitKeys(lane Lane) []limitKey {
	if lane.Pool == "" {
		return []limitKey{executorKey(lane.Queue)} // Callbacks take no slots.
	}
	return []limitKey{teamKey(lane.Team), poolKey(lane.Pool), executorKey(lane.Queue)}
}

// teamKey is a team's max_slots.
type teamKey events.Team

func (k teamKey) size(s *Snapshot) int64 {
	if most := s.teams[events.Team(k)].MaxSlots; most != nil {
		return int64(*most)
	}
	return boundless
}

func (teamKey) shared(*Snapshot) bool     { return false }
func (teamKey) cost(_, slots int64) int64 { return slots }
func (teamKey) reason() events.Reason     { return events.TeamAtLimit }

func (k teamKey) describe(m *limit) string {
	return fmt.Sprintf("%s holds %d of the %d slots that max_slots allows", describeTeam(events.Team(k)), m.held, m.size)
}

// poolKey is a pool's slots.
type poolKey string

func (k poolKey) size(s *Snapshot) int64 {
	if pool, found := s.pools[string(k)]; found && pool.Slots != Unlimited {
		return int64(pool.Slots)
	}
	return boundless
}

func (k poolKey) shared(s *Snapshot) bool {
	return s.pools[string(k)].Team == "" && k.size(s) != boundless
}

func (poolKey) cost(_, slots int64) int64 { return slots }
func (poolKey) reason() events.Reason     { return events.PoolFull }

func (k poolKey) describe(m *limit) string {
	if m.size == 0 {
		return fmt.Sprintf("pool %q is closed: it has 0 slots", string(k))
	}
	return fmt.Sprintf("pool %q has %d of its %d slots held", string(k), m.held, m.size)
}

// executorKey is an executor's parallelism. Its workers limit it too: see [limit.room].
type executorKey Queue

func (k executorKey) size(s *Snapshot) int64 {
	if most := s.deployment.Parallelism[k.Team]; most > 0 {
		return int64(most)
	}
	return boundless
}

func (k executorKey) shared(*Snapshot) bool   { return k.Team == "" }
func (executorKey) cost(tasks, _ int64) int64 { return tasks }
func (executorKey) reason() events.Reason     { return events.ExecutorFull }

func (k executorKey) describe(m *limit) string {
	if m.held >= m.size {
		return fmt.Sprintf("%s has %d tasks, and its parallelism is %d", Queue(k), m.held, m.size)
	}
	return fmt.Sprintf("%s has %d tasks, and its workers take %d", Queue(k), m.held, m.workers.Concurrency)
}

// storedKey is how [Shares] names a shared limit.
type storedKey struct {
	Pool     string `json:"pool,omitempty"`
	Executor string `json:"executor,omitempty"`
}

func storedKeyOf(key limitKey) (stored storedKey) {
	switch key := key.(type) {
	case poolKey:
		stored.Pool = string(key)
	case executorKey:
		stored.Executor = key.Executor
	}
	return stored
}

func (k storedKey) limitKey() limitKey {
	if k.Pool != "" {
		return poolKey(k.Pool)
	}
	return executorKey{Executor: k.Executor}
}
