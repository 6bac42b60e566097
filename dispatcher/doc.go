// Package dispatcher runs the loops that move work. It is what plenum serve is
// made of, and takes the server's private store: other programs talk to it
// through events/client and executors/worker.
//
// # Source of truth
//
// Postgres is the truth and NATS is the road. An input is acknowledged only
// after its transaction commits, and whatever goes out is first written to the
// outbox in the same transaction. Any number of replicas run the same loops,
// with no leader.
//
// # Loops
//
//   - Intake routes what schedulers publish, into the ledger.
//   - Exchange answers workers: their reports, claims and heartbeats.
//   - Tick expires leases.
//   - Publish carries the outbox to the out stream.
//   - Upkeep applies retention, and vacuums the hot tables.
//   - Sample keeps the history of each team's usage.
//   - The watchdog frees the locks of a replica that fell silent in mid-turn.
//
// Admission is no loop of its own. Every turn that touches the lanes ends with
// a pass, so the slot that a report frees is granted in the same commit. Each
// loop takes all that has arrived, and none waits to fill a batch.
//
// # Timing
//
// A worker sends a heartbeat every quarter of the lease, and at least every five
// seconds. It counts as live for three heartbeats. A running task is lost after
// a whole lease without one, counted only over time in which we could have heard
// it: after any outage on our side, the clocks start afresh.
package dispatcher
