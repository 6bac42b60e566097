// Package dispatcher is a replica's side of NATS: it batches the messages that come in,
// calls the ledger, and sends what follows. It is what plenum serve is made of, and takes
// the server's private types: other programs talk to it through events/client and
// executors/worker.
//
// Postgres holds the truth, and NATS only carries messages. An input is acknowledged after
// its transaction commits, and whatever goes out is first written to the outbox in the
// same transaction. Any number of replicas run the same loops, with no leader.
//
// # Loops
//
//   - Two intake loops take tasks and asset events off the intake stream (intake.go).
//   - The exchange loop answers workers' reports, claims and heartbeats (exchange.go).
//   - The publish loop carries the outbox to the out stream (publish.go).
//   - Workers attach (attach.go), and publishers look up their Dags' teams (lookup.go).
//   - Maintenance expires leases, finishes large jobs, applies retention, samples usage
//     and frees the locks of a replica that fell silent (maintenance.go).
//
// Each loop takes what has arrived, up to a bound, and none waits to fill a batch. When
// more has arrived than one batch holds, teams take turns (fair_queue.go).
package dispatcher
