// Package faults holds only tests. They run the real plenum binary, kill it and
// what it depends on, and count from what the workers and the out stream saw,
// never from the ledger. They need Linux.
//
//	go test ./internal/faults                    # 2,000 tasks, each fault once
//	go test ./internal/faults -full -timeout 30m # 20,000 tasks, each fault twice, and more kinds
//
// Both forms run two replicas and 200 workers.
//
// A run logs its seed, and -seed repeats its workload and its order of faults.
// How the processes interleave is not repeatable.
package faults
