// Bench measures the shipped plenum serve, through the public client and worker
// libraries, beside River on the same Postgres. docs/performance.md says what each
// figure means, and runs.go lists the runs.
//
// It knows only Plenum's public interfaces, and none of its tables, so that -plenum
// may name the binary of another version.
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
	// samples are taken for each latency that is measured one task at a time.
	samples int
	// divisor shrinks the counts that make a shape, such as its workers, pools and Dags.
	divisor int
	// window is how long a steady state is measured.
	window time.Duration
	// limit is when a measurement stops waiting, and reports what it has.
	limit time.Duration
}

var (
	full = size{
		rounds: 3, tasks: 100_000, deep: 1_000_000, samples: 300,
		divisor: 1, window: 10 * time.Second, limit: time.Minute,
	}
	quick = size{
		rounds: 1, tasks: 5_000, deep: 50_000, samples: 20,
		divisor: 10, window: time.Second, limit: 10 * time.Second,
	}
)

// scaled is a count of the full size, at this size.
func (s size) scaled(count int) int { return count / s.divisor }

// bench is what all runs share.
type bench struct {
	size
	binary, databaseURL string
	// history is a database that holds finished tasks, once a run has filled it.
	history string
	// names counts the databases and task ids that have been given out.
	names int
	// current names the round and the run that is being taken.
	current string
}

func main() {
	b := &bench{size: full}
	flag.StringVar(&b.binary, "plenum", "bin/plenum", "the binary to measure")
	flag.StringVar(&b.databaseURL, "database-url", os.Getenv("DATABASE_URL"), "a Postgres in which databases may be created")
	small := flag.Bool("quick", false, "run a small version, whose figures mean little")
	rounds := flag.Int("rounds", 0, "how many rounds, if not the size's own")
	only := flag.String("only", "", "take only the runs and keys whose names match this, and the runs that those need")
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
	pattern, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	chosen := choose(b.runs(), pattern)
	if len(chosen) == 0 {
		return fmt.Errorf("no run or key matches %q", only)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	defer func() { err = errors.Join(err, b.dropDatabase(b.history)) }()

	rounds := make([]figures, b.rounds)
	for i := range rounds {
		rounds[i] = figures{}
		for _, run := range chosen {
			b.current = fmt.Sprintf("round %d: %s", i+1, run.name)
			began := time.Now()
			bounded, cancel := context.WithTimeout(ctx, 10*time.Minute)
			err := run.measure(bounded, rounds[i])
			cancel()
			if err != nil {
				return fmt.Errorf("%s: %w", run.name, err)
			}
			b.logf("took %.1f s", time.Since(began).Seconds())
		}
	}
	return report(os.Stdout, rounds)
}

// logf writes a line about the current run on stderr, since stdout is for the report.
func (b *bench) logf(format string, arguments ...any) {
	fmt.Fprintln(os.Stderr, b.current, fmt.Sprintf(format, arguments...))
}
