package main

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
)

// shortRetention has deleting begin within a run. It is also how long the out stream keeps
// an outcome, so a shorter one would have the follower miss some.
const shortRetention = 3 * time.Second

func (b *bench) defaultRetention(ctx context.Context, round figures) error {
	return b.retentionRate(ctx, 0, round, "default_retention_per_second")
}

func (b *bench) retention(ctx context.Context, round figures) error {
	return b.retentionRate(ctx, shortRetention, round, "retention_per_second")
}

// retentionRate measures a steady load, once that has run for longer than the short retention.
// With a retention, the clock also waits until a task is seen to be deleted.
func (b *bench) retentionRate(ctx context.Context, retention time.Duration, round figures, key string) error {
	return b.withSite(ctx, layout{retention: retention}, func(s *site) error {
		load, probe := s.newSteadyLoad(), &retentionProbe{server: s.server}
		follower := &client.Follower{Outcome: func(outcome events.Outcome) error {
			probe.observe(outcome)
			return load.outcome(outcome)
		}}
		measure := func(ctx context.Context) (err error) {
			if err := sleep(ctx, shortRetention+time.Second); err != nil {
				return err
			}
			if retention > 0 {
				if stopped, err := withinLimit(ctx, b.limit, probe.awaitDeletion); stopped || err != nil {
					return errors.Join(errors.New("no task was seen to be deleted"), err)
				}
			}
			if round[key], err = load.rateOver(ctx, b.window/2); err != nil || retention == 0 {
				return err
			}
			// A server could keep its rate by putting off the deletes, and this figure would show it.
			age, err := probe.oldestAge(ctx)
			round["retention_overdue_seconds"] = max(age-retention, 0).Seconds()
			if age > 2*retention {
				b.logf("fell behind with deleting: a task that finished %.1f s ago is still there", age.Seconds())
			}
			return err
		}
		return s.alongside(ctx, load.work, follower, func(ctx context.Context) error { return load.during(ctx, measure) })
	})
}

// retentionProbe remembers a finished task every 100 ms, and asks the API which of them still exist.
type retentionProbe struct {
	server *server

	mutex sync.Mutex
	tasks []finishedTask
}

type finishedTask struct {
	path string
	at   time.Time
}

func (p *retentionProbe) observe(outcome events.Outcome) {
	if outcome.State != events.Success {
		return
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if len(p.tasks) == 0 || time.Since(p.tasks[len(p.tasks)-1].at) > 100*time.Millisecond {
		path := "/api/v1/tasks/" + url.PathEscape(outcome.ID) + "?dag_id=" + outcome.DagID
		p.tasks = append(p.tasks, finishedTask{path: path, at: time.Now()})
	}
}

// oldest returns the remembered tasks, and the index of the first that still exists. If none does, that is their count.
func (p *retentionProbe) oldest(ctx context.Context) (tasks []finishedTask, index int, err error) {
	p.mutex.Lock()
	tasks = p.tasks
	p.mutex.Unlock()
	for index, task := range tasks {
		if _, err := p.server.call(ctx, http.MethodGet, task.path, nil); statusOf(err) != http.StatusNotFound {
			return tasks, index, err
		}
	}
	return tasks, len(tasks), nil
}

func (p *retentionProbe) awaitDeletion(ctx context.Context) error {
	return await(ctx, func() (bool, error) {
		_, index, err := p.oldest(ctx)
		return index > 0, err
	})
}

// oldestAge is how long before the call the oldest task that still exists had finished.
func (p *retentionProbe) oldestAge(ctx context.Context) (time.Duration, error) {
	asked := time.Now()
	tasks, index, err := p.oldest(ctx)
	if index == len(tasks) {
		return 0, err
	}
	return asked.Sub(tasks[index].at), err
}
