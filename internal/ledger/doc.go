// Package ledger owns a task's life, from its arrival to its outcome. It alone writes
// the ledger's tables, takes their locks, and holds their working set.
//
// # Transitions
//
// Each exported transition is one transaction, and is bounded by rows and by time. A
// change of state, its slots and the message that announces it commit together or not at all.
//
//   - [Ledger.Accept] and [Ledger.AcceptEvents] take in what schedulers sent.
//   - [Ledger.Exchange] takes workers' reports, and gives them tasks.
//   - [Ledger.Cancel], [Ledger.Replay] and [Ledger.Renew] are what the API asks for.
//   - [Ledger.Expire] gives up on silent workers.
//   - [Ledger.ChangeCatalog] changes the catalog, and [Ledger.Settle] does one step of
//     any work that was too large for the transaction that caused it.
//
// Admission is no transition of its own. Every transaction that touches the lanes ends
// with a pass, so the slot that a report frees is granted in the same commit.
//
// # The working set
//
// A replica decides from memory and writes through. Its working set has the lanes, the
// leases, the workers and fair share's accounts. Each commit adds a row to ledger_change,
// with a random stamp and the keys of what it wrote. Once it has the admission lock, a
// transaction compares stamps:
//
//   - If the last stamp is its own, it reads nothing.
//   - If its own is followed by others, it reads the rows that those name.
//   - If its own is missing, as after a failover or a restore, it loads everything.
//
// A transaction that fails drops the working set. Any number of replicas can therefore
// write, with no leader. Metrics and reasons come from a second working set that follows
// the same way and takes no lock, so that reading never holds up dispatch.
package ledger
