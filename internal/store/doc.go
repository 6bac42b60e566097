// Package store keeps what is not the ledger: the catalog, sign-ins, secrets, the audit
// log and the history of usage. It also has the queries behind the lists of tasks, runs
// and asset events, which read the ledger's tables and never write them.
//
// # The catalog
//
// Each replica holds the whole catalog in memory, as a [Catalog] that never changes.
// Every API request and every transaction on the ledger reads the catalog's version.
// When that differs from the one in memory, the replica applies the changes that it
// has missed, or reads everything again if they do not lead there.
package store
