// Package router takes every decision in Plenum: whose a task is, which pool
// and executor it may use, who hears of an asset event, and who gets the next
// free slot.
//
// Nothing here reads a network, a database or a clock, so the server, plenum
// explain and the tests all get the same answer from the same code. Routing is a
// function of a [Snapshot] and its arguments. Admission is a state, an [Admission],
// that is told of changes and asked for grants.
//
// # Admission
//
// Waiting tasks stand in lanes, one for each team, pool and executor, by priority
// and then by arrival. Admission looks only at the heads of the lanes, so its cost
// does not depend on the backlog behind them.
//
// A head needs room in each of its lane's limits: its team's max_slots, its pool and
// its executor (limit_kinds.go). At each limit that teams share, every team has an
// account of the slot-time that it was served, divided by its weight (accounts.go).
// A free slot goes
//
//  1. to a team that stays within the whole-number part of its weighted share,
//  2. else to the team that was served least,
//
// and inside that team to the best head (contest.go). Slots held alone could not
// give 10:1 on two slots, which is why time is counted too. A team earns no credit
// while it could not have used a slot.
//
// A slot is left idle only to prevent starvation, by a reservation for a head that
// is wide, or whose limits never have room at the same time (reservation.go).
//
// # Cost
//
// A pass charges the accounts at each limit that has changed, which costs a step
// for each team there. A grant then costs the logarithm of the lanes. A lane that is
// closed, or parked on a limit that has not changed, costs nothing.
package router
