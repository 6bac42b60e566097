// Package router takes every decision in Plenum: whose a task is, which pool
// and executor it may use, who hears of an asset event, and who gets the next
// free slot.
//
// Each decision is a pure function of a [Snapshot] and its arguments. Nothing
// here reads a network, a database or a clock, so the server, plenum explain
// and the tests all get the same answer from the same code.
//
// # Admission
//
// Waiting tasks stand in lanes, one for each team, pool and executor, by
// priority and then by arrival. [Snapshot.Admit] looks only at the heads of the
// lanes, so its cost does not depend on the backlog behind them.
//
// A head needs room in three limits: its team's max_slots, its pool and its
// executor. At each limit that teams share, every team has an account of the
// slot-time that it was served, divided by its weight. A free slot goes
//
//  1. to a team that stays within the whole-number part of its weighted share,
//  2. else to the team that was served least,
//
// and inside that team to the best head. Slots held alone could not give 10:1
// on two slots, which is why time is counted too. A team earns no credit while
// it could not have used a slot.
//
// A slot is left idle only to prevent starvation. A head whose turn has come
// but that is wider than what is free becomes its pool's keeper, and freed
// slots are kept for it at its team's expense. So may a starved head: one that
// was passed over at two limits, because they never have room at the same time.
package router
