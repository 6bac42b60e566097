package postgres

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

const (
	// ReadTimeout ends a read, counting its wait for a connection.
	ReadTimeout = 10 * time.Second
	// readsPerCaller is how many reads one caller has under way at once. It is half of
	// the default pool, so that one caller's lists never keep another's waiting.
	readsPerCaller = 2
)

// ErrReadTimeout says that a read took longer than [ReadTimeout].
var ErrReadTimeout = fmt.Errorf("the read was stopped after %.0f seconds", ReadTimeout.Seconds())

type callerKey struct{}

// WithCaller names whom the reads under a context are for.
func WithCaller(ctx context.Context, caller string) context.Context {
	return context.WithValue(ctx, callerKey{}, caller)
}

// Read runs do on one consistent view, under the context that it is given. Queries
// are planned for their arguments each time, since a filter may match one row or millions.
func (db *DB) Read(ctx context.Context, do func(context.Context, *Tx) error) error {
	ctx, cancel := context.WithTimeoutCause(ctx, ReadTimeout, ErrReadTimeout)
	defer cancel()
	caller, _ := ctx.Value(callerKey{}).(string)
	release, err := db.readers.acquire(ctx, caller)
	if err == nil {
		defer release()
		const settings = `, set_config('plan_cache_mode', 'force_custom_plan', true)`
		err = db.reads.transact(ctx, "isolation level repeatable read read only", settings, func(tx *Tx) error { return do(ctx, tx) })
	}
	if err != nil && errors.Is(context.Cause(ctx), ErrReadTimeout) {
		return ErrReadTimeout
	}
	return err
}

// callerLimits has a semaphore for each caller that has a read under way or waiting.
type callerLimits struct {
	mutex  sync.Mutex
	limits map[string]*callerLimit
}

type callerLimit struct {
	slots chan struct{}
	users int
}

func (c *callerLimits) acquire(ctx context.Context, caller string) (release func(), err error) {
	limit := c.use(caller, +1)
	select {
	case limit.slots <- struct{}{}:
		return func() {
			<-limit.slots
			c.use(caller, -1)
		}, nil
	case <-ctx.Done():
		c.use(caller, -1)
		return nil, context.Cause(ctx)
	}
}

func (c *callerLimits) use(caller string, change int) *callerLimit {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.limits == nil {
		c.limits = map[string]*callerLimit{}
	}
	limit := c.limits[caller]
	if limit == nil {
		limit = &callerLimit{slots: make(chan struct{}, readsPerCaller)}
		c.limits[caller] = limit
	}
	if limit.users += change; limit.users == 0 {
		delete(c.limits, caller)
	}
	return limit
}
