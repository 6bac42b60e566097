//go:build linux

package faults

import (
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func (r *round) killLeader(stream string) func() {
	leader := r.leaderOf(stream)
	r.strike()
	leader.Kill()
	// With the node still down, work must get through and the stream find a new leader.
	r.sendProbe()
	await(r.t, stream+" to have a new leader", func() bool {
		info := r.streamInfo(stream)
		return info != nil && info.Cluster.Leader != ""
	})
	return leader.Start
}

func (r *round) crashPostgres() func() {
	// An unlogged table is emptied by crash recovery, and by no clean restart.
	query(r.t, r.postgres.URL(), `create unlogged table if not exists public.canary (alive bool)`)
	query(r.t, r.postgres.URL(), `insert into public.canary values (true)`)
	r.strike()
	must(r.t, "crash Postgres", r.postgres.Restart(r.t.Context(), true))
	if query(r.t, r.postgres.URL(), `select from public.canary`) > 0 {
		r.t.Fatal("Postgres did not crash")
	}
	return func() {}
}

// query returns how many rows a statement found or changed.
func query(t *testing.T, databaseURL, statement string) int64 {
	connection, err := pgx.Connect(t.Context(), databaseURL)
	must(t, "connect to Postgres", err)
	defer connection.Close(t.Context())
	result, err := connection.Exec(t.Context(), statement)
	must(t, statement, err)
	return result.RowsAffected()
}

func (r *round) breakPostgres(how func(*testbed.TCPProxy), replicas ...*replica) func() {
	r.strike()
	for _, victim := range replicas {
		how(victim.toPostgres)
	}
	for _, victim := range replicas {
		victim.await("the replica to miss Postgres", func() bool { return victim.lacks("postgres") })
	}
	return func() {
		for _, victim := range replicas {
			victim.toPostgres.Restore()
		}
	}
}

func (r *round) breakNATS(how func(*testbed.TCPProxy)) func() {
	victim := pick(r.random, r.replicas...)
	// Once it has reconnected, it may be on a node's own address, out of the proxy's reach.
	if victim.logged("lost NATS") > 0 {
		victim.kill()
		r.startReplicas(victim)
	}
	r.strike()
	how(victim.toNATS)
	victim.await("the replica to find another node", func() bool { return victim.logged("reconnected to NATS") > 0 })
	return victim.toNATS.Restore
}
