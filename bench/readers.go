package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/sourcegraph/conc/pool"

	"github.com/plenum-dispatch/plenum/events"
)

const (
	readerCount = 20
	// tasksPerRun is how many tasks of the readers' history share a run id.
	tasksPerRun = 50
	// The history's pools are these two, and those numbered above them, which share all other tasks.
	oldPool, rarePool = 0, 1
	commonPools       = 4
)

var readersLayout = layout{pools: pools{2 + commonPools, slots}}

func runName(number int) string { return "run_" + strconv.Itoa(number) }

// historyPool puts the oldest hundredth of the tasks in one pool, and one in 10,000 of the rest in another.
func historyPool(number, count int) string {
	switch {
	case number < count/100:
		return poolName(oldPool)
	case number%10_000 == 5_000:
		return poolName(rarePool)
	}
	return poolName(2 + number%commonPools)
}

// historyFilter is the query of a reader's request. In turn they match many rows, few rows and only old rows.
// All but the first would take a walk through most of the history, were there no index.
func historyFilter(request, count int) string {
	// The prime spreads the requests over the history.
	task := request * 7919 % count
	filters := []string{
		"pool=" + poolName(2+task%commonPools),
		"run_id=" + runName(task/tasksPerRun),
		"pool=" + poolName(rarePool),
		"run_id=" + runName(task/tasksPerRun) + "&pool=" + historyPool(task, count),
		"pool=" + poolName(oldPool),
		"run_id=" + runName(0),
	}
	return filters[request%len(filters)]
}

// readers has 20 of team_0's clients list its 300,000 finished tasks by run id and by pool, without a pause.
func (s *site) readers(round figures) disturbance {
	count := 3 * s.tasks
	history := s.newTasks(count, func(number int) (int, string) { return 0, historyPool(number, count) })
	task := func(number int) events.Task {
		task := history.task(number)
		task.RunID = runName(number / tasksPerRun)
		return task
	}
	var token string
	setUp := func(ctx context.Context) (err error) {
		if token, err = s.newToken(ctx, object{"kind": "role", "role": "Viewer", "team_name": teamName(0)}); err != nil {
			return err
		}
		if err := inMessages(ctx, count, 100, task, s.scheduler.PublishTasks); err != nil {
			return err
		}
		return errors.Join(history.wait(ctx), history.check(), s.vacuum(ctx, s.database))
	}

	var requests, answered, refused atomic.Int64
	list := func(ctx context.Context) error {
		path := "/api/v1/tasks?" + historyFilter(int(requests.Add(1)), count)
		answer, err := s.callAs(ctx, token, http.MethodGet, path, nil)
		switch {
		case overloaded(err):
			refused.Add(1)
			return nil
		case err != nil:
			return err
		case !bytes.Contains(answer, []byte(history.name)):
			return fmt.Errorf("%s lists no task", path)
		}
		answered.Add(1)
		return nil
	}
	cause := func(ctx context.Context) error {
		began := time.Now()
		read := func(ctx context.Context) error { return repeatConcurrently(ctx, readerCount, list) }
		err := inBackground(ctx, read, func(ctx context.Context) error { return sleep(ctx, s.window*8/10) })
		// A server could protect the quiet team by starving the readers, and this figure would show it.
		round["quiet_readers_lists_per_second"] = float64(answered.Load()) / time.Since(began).Seconds()
		if refused.Load() > 0 {
			s.logf("had %d of %d lists refused for overload", refused.Load(), requests.Load())
		}
		return err
	}
	return disturbance{work: history.work, follower: history.follower(), setUp: setUp, cause: cause}
}

// repeatConcurrently has so many goroutines call work over and over, until a call fails.
func repeatConcurrently(ctx context.Context, goroutines int, work func(context.Context) error) error {
	callers := pool.New().WithContext(ctx).WithCancelOnError().WithFirstError()
	for range goroutines {
		callers.Go(func(ctx context.Context) error {
			for {
				if err := work(ctx); err != nil {
					return err
				}
			}
		})
	}
	return callers.Wait()
}
