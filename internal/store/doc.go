// Package store is Plenum's ledger and catalog in Postgres. All SQL is here, and
// the migrations alone define the schema.
//
// # Turns
//
// Work moves only inside a [Turn]: one transaction, under a lock that any
// replica may take. A state change, its slots and the message that announces it
// commit together or not at all. There are two locks, always taken in this order:
//
//   - The intake lock orders arrivals, and holds the catalog still.
//   - The admission lock guards lanes, leases and workers.
//
// Both end with the transaction, and nothing relies on a session, so PgBouncer's
// transaction mode works.
//
// A turn's methods that take no context only queue their statement. It goes out
// with the next one that needs an answer, or with the commit.
package store
