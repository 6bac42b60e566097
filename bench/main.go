// Bench measures the shipped plenum serve, through the public client and worker
// libraries, beside River on the same Postgres. docs/performance.md says what each
// figure means.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"syscall"
	"time"
)

// size says how large each run is.
type size struct {
	rounds int
	// tasks go through each run for a rate, and deep is the backlog or history behind them.
	tasks, deep int
	// samples are taken for each latency.
	samples int
}

var (
	full  = size{rounds: 5, tasks: 100_000, deep: 1_000_000, samples: 300}
	quick = size{rounds: 1, tasks: 5_000, deep: 50_000, samples: 20}
)

// bench is what all runs share.
type bench struct {
	size
	binary, databaseURL string
	// history is a database that holds finished tasks, once a run has filled it.
	history string
	// names counts the databases and task ids that have been given out.
	names int
}

// runs are taken in this order in every round. The machine's speed drifts, so the
// two sides of a ratio are next to each other.
var runs = []struct {
	name string
	run  func(*bench, context.Context, figures) error
}{
	{"single", (*bench).single},
	{"river", (*bench).river},
	{"batched", (*bench).batched},
	{"many_teams", (*bench).manyTeams},
	{"deep_backlog", (*bench).deepBacklog},
	{"empty_ledger", (*bench).emptyLedger},
	{"long_history", (*bench).longHistory},
	{"relay", (*bench).relay},
	{"idle", (*bench).idleLatency},
	{"quiet", (*bench).quietTeam},
	{"assets", (*bench).assets},
	{"replicas", (*bench).replicas},
}

func main() {
	b := &bench{size: full}
	flag.StringVar(&b.binary, "plenum", "bin/plenum", "the binary to measure")
	flag.StringVar(&b.databaseURL, "database-url", os.Getenv("DATABASE_URL"), "a Postgres in which databases may be created")
	small := flag.Bool("quick", false, "run a small version, whose figures mean little")
	rounds := flag.Int("rounds", 0, "how many rounds, if not the size's own")
	only := flag.String("only", "", "take only the runs whose names match this")
	flag.Parse()
	if *small {
		b.size = quick
	}
	if *rounds > 0 {
		b.rounds = *rounds
	}
	if err := b.measure(*only); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (b *bench) measure(only string) (err error) {
	chosen, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	defer func() { err = errors.Join(err, b.dropDatabase(b.history)) }()

	rounds := make([]figures, b.rounds)
	for i := range rounds {
		rounds[i] = figures{}
		for _, run := range runs {
			if !chosen.MatchString(run.name) {
				continue
			}
			began := time.Now()
			bounded, cancel := context.WithTimeout(ctx, 10*time.Minute)
			err := run.run(b, bounded, rounds[i])
			cancel()
			if err != nil {
				return fmt.Errorf("%s: %w", run.name, err)
			}
			fmt.Fprintf(os.Stderr, "round %d: %s took %.1f s\n", i+1, run.name, time.Since(began).Seconds())
		}
	}
	return report(os.Stdout, rounds)
}
