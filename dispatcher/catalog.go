package dispatcher

import (
	"context"
	"reflect"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// ChangeCatalog runs change in a turn that holds both locks, where it may call
// [store.Turn.SaveCatalog]. By the time it returns, waiting work has followed.
func (d *Dispatcher) ChangeCatalog(ctx context.Context, change func(*store.Turn) error) error {
	t, err := d.intake(ctx, func(t *turn) error {
		if err := t.lockAdmission(ctx); err != nil {
			return err
		}
		before := t.Catalog
		if err := change(t.Turn); err != nil || t.Catalog == before {
			return err
		}
		return t.followDags(ctx, before)
	})
	if err != nil {
		return err
	}
	// The change is made. If these turns fail, later ones go on where they stopped.
	for err == nil && t.unsettled {
		t, err = d.admission(ctx, func(*turn) error { return nil })
	}
	return nil
}

// followDags brings the ledger in step with Dags that came, changed or went.
// Pools, teams and executors need nothing here: every pass checks its lanes.
func (t *turn) followDags(ctx context.Context, before *store.Catalog) error {
	created := map[string]events.Team{}
	for _, dag := range t.Catalog.Catalog().Dags {
		if _, _, existed := before.Dag(dag.ID); !existed {
			_, created[dag.ID], _ = t.Catalog.Dag(dag.ID)
		}
	}
	t.Retire(created)

	var deleted, rescheduled []string
	for _, old := range before.Catalog().Dags {
		_, oldTeam, _ := before.Dag(old.ID)
		dag, team, exists := t.Catalog.Dag(old.ID)
		if !exists {
			deleted = append(deleted, old.ID)
		}
		if old.Schedule != nil && (team != oldTeam || !reflect.DeepEqual(dag.Schedule, old.Schedule)) {
			rescheduled = append(rescheduled, old.ID)
		}
	}
	for _, dagID := range deleted {
		if err := t.rejectUnstarted(ctx, dagID); err != nil {
			return err
		}
	}

	gathered, err := t.GatheredAssets(ctx, rescheduled)
	for dagID, assets := range gathered {
		_, oldTeam, _ := before.Dag(dagID)
		_, team, _ := t.Catalog.Dag(dagID)
		for _, asset := range assets {
			// What was let in for one team must not start another's run.
			if team != oldTeam || !t.Catalog.Gathers(dagID) || !t.Catalog.Consumes(dagID, asset) {
				t.DropGathered(dagID, asset)
			}
		}
	}
	return err
}

func (t *turn) rejectUnstarted(ctx context.Context, dagID string) error {
	for after := int64(0); ; {
		tasks, err := t.Unfinished(ctx, dagID, after, chunk)
		if err != nil || len(tasks) == 0 {
			return err
		}
		after = tasks[len(tasks)-1].Seq
		unstarted, _, err := t.takeBack(ctx, tasks)
		if err != nil {
			return err
		}
		endings := make([]store.Ending, len(unstarted))
		for i, task := range unstarted {
			endings[i] = rejected(task, router.RejectUnknownDag(dagID))
		}
		if err := t.finish(ctx, endings); err != nil {
			return err
		}
	}
}
