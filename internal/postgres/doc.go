// Package postgres owns the connections to Postgres: the pools, transactions,
// advisory locks, migrations and health. It knows the schema's version, and no table.
//
// # Pools
//
// A [DB] has three pools, so that neither a slow list nor a burst of requests can
// take a connection that dispatch needs.
//
// # Transactions
//
// A [Tx] queues its statements, and sends them in one round trip when an answer is
// needed or it commits. Every lock and setting ends with the transaction and nothing
// relies on a session, so PgBouncer's transaction mode works.
package postgres
