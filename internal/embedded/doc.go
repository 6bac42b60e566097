// Package embedded starts the real servers that Plenum needs when the user
// brings none: a private Postgres as a child process, and NATS with JetStream
// inside this process.
//
// # The Postgres folder
//
//	cluster/       the data; it appears whole, by rename, and is never erased
//	password       the superuser's password, mode 0600
//	postgres.log   what Postgres says
//	postgres.lock  held while a [Postgres] owns the folder
//
// # One descriptor, two jobs
//
// Postgres inherits an open descriptor of cluster/, and passes it on to every
// process that it forks.
//
// The descriptor carries a file lock, which the kernel therefore holds for
// exactly as long as any process of that server lives. Taking the lock is how
// a start waits for the remains of the one before. No process id read from a
// file is trusted or signalled, so zombies and reused ids do no harm.
//
// Postgres refuses to run as root, and the account that it runs as instead may
// be unable to enter the folders above cluster/. On Linux it reaches its data
// through the descriptor, so that no permission of the user's has to change.
//
// # Lifetime
//
// Postgres has its own process group, so Ctrl-C reaches Plenum alone, which
// finishes its work before it stops the database. If Plenum is killed, Postgres
// shuts down cleanly. If Postgres dies, it is started again on the same port.
package embedded
