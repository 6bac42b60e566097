// Package audit puts refusals in the audit log. Changes get there in the
// transactions that make them, but anybody can cause a refusal, so these need a
// bound.
package audit

import (
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/plenum-dispatch/plenum/internal/store"
)

// Refusals logs every refusal of a known caller, and those of strangers up to a
// rate. Beyond it they are counted, and the count goes in the next entry.
type Refusals struct {
	store     *store.Store
	log       *slog.Logger
	strangers *rate.Limiter
	skipped   atomic.Int64
}

// NewRefusals logs to a store.
func NewRefusals(auditLog *store.Store, log *slog.Logger) *Refusals {
	const eachSecond, atOnce = 5, 200
	return &Refusals{store: auditLog, log: log, strangers: rate.NewLimiter(eachSecond, atOnce)}
}

// Record logs a refusal. If Postgres does not take it, the server's log does.
func (r *Refusals) Record(ctx context.Context, entry store.Audit) {
	if entry.Caller == "" {
		if !r.strangers.Allow() {
			r.skipped.Add(1)
			return
		}
		if skipped := r.skipped.Swap(0); skipped > 0 {
			entry.Detail += fmt.Sprintf(" (and %d more refusals of unknown callers since the last entry)", skipped)
		}
	}
	entry.Refused = true
	// Hanging up must not keep a refusal out of the log.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	if err := r.store.Audit(ctx, entry); err != nil {
		r.log.Warn("refused, and not in the audit log", "caller", entry.Caller, "address", entry.Address, "action", entry.Action, "error", err)
	}
}
