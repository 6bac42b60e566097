package ledger

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// settleTimeout is how long [Ledger.ChangeCatalog] waits for waiting work to follow.
const settleTimeout = 10 * time.Second

// ErrTeamHasTasks refuses the deletion of a team.
var ErrTeamHasTasks = errors.New("cannot be deleted while it has unfinished tasks")

// CatalogChange is a change to the catalog that is being made. No other is made meanwhile.
type CatalogChange struct {
	// Catalog is the current one, until [CatalogChange.Save] makes it the next.
	Catalog *store.Catalog

	sql    *postgres.Tx
	before *store.Catalog
	diff   store.CatalogDiff
}

// ChangeCatalog runs edit, and commits what it saves unless it fails. It never takes the
// admission lock, and takes intake's only to commit the deletion of a Dag or a team.
//
// By the time it returns, waiting work has followed the change. If there is more of that
// than ten seconds allow, [Ledger.Settle] goes on with it.
func (l *Ledger) ChangeCatalog(ctx context.Context, edit func(*CatalogChange) error) error {
	change, err := l.commitCatalog(ctx, edit)
	if err != nil || change.Catalog.SameLimits(change.before.Snapshot) && len(change.diff.Dags.Deleted) == 0 {
		return err
	}
	// The change is made. If these transactions fail, later ones go on where they stopped.
	for more, deadline := true, time.Now().Add(settleTimeout); more && time.Now().Before(deadline); {
		more, _ = l.settle(ctx, l.operate)
	}
	return nil
}

func (l *Ledger) commitCatalog(ctx context.Context, edit func(*CatalogChange) error) (*CatalogChange, error) {
	if err := l.catalogChanges.acquire(ctx); err != nil {
		return nil, err
	}
	defer l.catalogChanges.release()
	var c CatalogChange
	err := l.db.Requests.Write(ctx, func(sql *postgres.Tx) (err error) {
		sql.Lock(postgres.CatalogLock)
		l.db.QueueCheck(sql)
		if c.before, err = l.store.ReadCatalog(ctx, sql); err != nil {
			return err
		}
		c.Catalog, c.sql = c.before, sql
		if err := edit(&c); err != nil || c.Catalog == c.before {
			return err
		}
		store.SaveCatalog(sql, c.before, c.Catalog, c.diff)
		if err := c.followDags(ctx); err != nil {
			return err
		}
		return c.checkDeletedTeams(ctx)
	})
	if err == nil {
		l.store.Adopt(c.before, c.Catalog)
	}
	return &c, err
}

// Save replaces the catalog.
func (c *CatalogChange) Save(entries router.Catalog, policy access.Policy, deployment router.Deployment) {
	c.Catalog, c.diff = c.before.Next(entries, policy, deployment)
}

// Audit logs entries, if the change commits.
func (c *CatalogChange) Audit(entries ...store.Audit) { store.QueueAudit(c.sql, entries...) }

// Secrets lists secrets by kind and key.
func (c *CatalogChange) Secrets(ctx context.Context, filter store.SecretFilter) ([]store.Secret, error) {
	return store.ReadSecrets(ctx, c.sql, filter)
}

// Unfinished counts a team's tasks that wait or hold slots. A change that deletes the team
// counts them again before it commits.
func (c *CatalogChange) Unfinished(ctx context.Context, team events.Team) (count int64, err error) {
	postgres.Scan(c.sql.Queue(`select coalesce(sum(waiting + queued + running), 0)::bigint from plenum.lane where team = $1`, string(team)), &count)
	err = c.sql.Flush(ctx)
	return count, err
}

// InUse reports whether a queue has unfinished tasks, or workers that have not left.
func (c *CatalogChange) InUse(ctx context.Context, queue router.Queue) (used bool, err error) {
	postgres.Scan(c.sql.Queue(`select exists (select from plenum.lane where (executor_team, executor) = ($1, $2) and waiting + queued + running > 0)
		or exists (select from plenum.worker where (team, executor) = ($1, $2) and not draining)`, string(queue.Team), queue.Executor), &used)
	err = c.sql.Flush(ctx)
	return used, err
}

// followDags brings the ledger in step with the Dags that came, changed or went. What may
// take long comes before the intake lock.
func (c *CatalogChange) followDags(ctx context.Context) error {
	written := c.diff.Dags.Written
	if len(c.diff.Bundles.Written) > 0 || c.diff.Deployment != nil {
		written = c.Catalog.Catalog().Dags // Any of them may have another team.
	}
	var created, owners, rescheduled []string
	for _, one := range slices.Concat(written, c.diff.Dags.Deleted) {
		old, oldTeam, existed := c.before.Dag(one.ID)
		dag, team, _ := c.Catalog.Dag(one.ID)
		if !existed {
			created, owners = append(created, one.ID), append(owners, string(team))
		} else if old.Schedule != nil && (team != oldTeam || !reflect.DeepEqual(dag.Schedule, old.Schedule)) {
			rescheduled = append(rescheduled, one.ID)
		}
	}
	c.retire(created, owners)
	if err := c.dropGathered(ctx, rescheduled); err != nil {
		return err
	}
	if deleted := c.diff.Dags.Deleted; len(deleted) > 0 {
		// Under the lock, every task that was routed to these Dags has committed.
		c.sql.Lock(postgres.IntakeLock)
		c.sql.Queue(`insert into plenum.deleted_dag (dag_id, done_seq, last_seq)
			select unnest($1::text[]), -1, last_value from plenum.arrival_order
			on conflict (dag_id) do update set done_seq = -1, last_seq = excluded.last_seq`,
			postgres.Array(deleted, func(dag *router.Dag) string { return dag.ID }))
	}
	return nil
}

// checkDeletedTeams makes sure that no task of a deleted team has arrived since the change was planned.
func (c *CatalogChange) checkDeletedTeams(ctx context.Context) error {
	for _, team := range c.diff.Teams.Deleted {
		c.sql.Lock(postgres.IntakeLock)
		if count, err := c.Unfinished(ctx, team.Name); err != nil {
			return err
		} else if count > 0 {
			return fmt.Errorf("team %q %w", team.Name, ErrTeamHasTasks)
		}
	}
	return nil
}

// retire sets aside what other teams did under these Dag ids, so that their new owners
// neither see it nor have their work dropped as a repeat of it.
func (c *CatalogChange) retire(dagIDs, owners []string) {
	if len(dagIDs) == 0 {
		return
	}
	const created = `unnest($1::text[], $2::text[]) created (dag_id, team)`
	c.sql.Queue(`select set_config('enable_seqscan', 'off', true), set_config('plan_cache_mode', 'force_custom_plan', true)`)
	c.sql.Queue(`update plenum.task set retired = true where seq = any(array(select seq from `+created+`, lateral (select seq from plenum.task
		where dag_id = created.dag_id and team <> created.team and resolved and not retired offset 0) old))`, dagIDs, owners)
	c.sql.Queue(`update plenum.asset_event set retired = true where seq = any(array(select seq from `+created+`, lateral (select seq from plenum.asset_event
		where source = 'dag:' || created.dag_id and team <> created.team and reason = '' and not retired offset 0) old))`, dagIDs, owners)
}

// dropGathered forgets the events that these Dags have gathered and can no longer use.
func (c *CatalogChange) dropGathered(ctx context.Context, dagIDs []string) error {
	if len(dagIDs) == 0 {
		return nil
	}
	c.sql.Lock(postgres.AssetLock)
	gathered, err := readGatheredAssets(ctx, c.sql, dagIDs)
	if err != nil {
		return fmt.Errorf("follow a change of schedule: %w", err)
	}
	for _, g := range gathered {
		_, oldTeam, _ := c.before.Dag(g.dagID)
		_, team, _ := c.Catalog.Dag(g.dagID)
		// What was let in for one team must not start another's run.
		if team != oldTeam || !c.Catalog.Gathers(g.dagID) || !c.Catalog.Consumes(g.dagID, g.asset) {
			for _, table := range []string{"gathered", "gathered_asset"} {
				c.sql.Queue(`delete from plenum.`+table+` where dag_id = $1 and asset_name = $2 and asset_uri = $3`, g.dagID, g.asset.Name, g.asset.URI)
			}
		}
	}
	return nil
}
