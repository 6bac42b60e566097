package dispatcher

import (
	"context"
	"maps"
	"slices"
)

// Renew replaces the payloads of those tasks that still wait. It is for payloads
// that hold a credential, which may expire before the task's turn comes.
func (d *Dispatcher) Renew(ctx context.Context, payloads map[int64][]byte) error {
	if len(payloads) == 0 {
		return nil
	}
	_, err := d.admission(ctx, func(t *turn) error {
		tasks, err := t.Tasks(ctx, slices.Collect(maps.Keys(payloads)))
		for _, task := range tasks {
			t.RenewPayload(task, payloads[task.Seq])
		}
		return err
	})
	return err
}
