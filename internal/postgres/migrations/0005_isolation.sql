-- +goose Up
set local search_path = plenum;

-- Every migration takes the locks under which replicas write, in the order of
-- locks.go. What is under way then commits first, and what follows sees the new version.
select pg_advisory_xact_lock(1886154349, lock) from unnest(array[5, 6, 2, 3]) lock;

-- A replica of schema 4 checks the version only when it starts. Each of its
-- transactions on the ledger or the catalog reads one of these two first, so under
-- their new names it fails before it writes anything.
alter sequence arrival rename to arrival_order;
alter table admission rename shares to accounts;

-- Names the installation to NATS. It is made from when the schema was created, so that
-- a backup from before this migration gets the same one again.
alter table deployment add installation text;
update deployment set installation = (select to_hex((extract(epoch from min(tstamp)) * 1e6)::bigint) from migration);
alter table deployment alter installation set not null;

-- A version can come twice, after a failover or a restore. A stamp is random, and cannot.
alter table deployment add catalog_stamp bigint not null default 0;
update deployment set catalog_stamp = (random() * 9e18)::bigint;

-- The latest changes to the catalog, from which replicas follow it.
create table catalog_change (
    version        bigint primary key,
    stamp          bigint not null,
    previous_stamp bigint not null,
    -- What was written and deleted: see CatalogDiff in internal/store.
    diff           json   not null
);

alter table binding add id bigint generated always as identity primary key;

-- The latest commits to the lanes, leases and workers, from which replicas keep their
-- working sets. The last row is never deleted.
create table ledger_change (
    version bigint primary key,
    stamp   bigint not null,
    at      timestamptz not null,
    -- The keys of the rows that were written or deleted.
    lanes   integer[] not null,
    leases  bigint[]  not null,
    workers text[]    not null,
    -- The accounts of fair share that changed, or null.
    accounts bytea
);
-- Rows are short-lived, and compressing them would cost more than it saves.
alter table ledger_change alter lanes set storage external, alter leases set storage external,
    alter workers set storage external, alter accounts set storage external;
insert into ledger_change values (1, (random() * 9e18)::bigint, now(), '{}', '{}', '{}', null);
-- admission.accounts has all accounts as of this version.
alter table admission add accounts_version bigint not null default 1;

-- How many of the lane's limits set room aside for its first task.
alter table lane add reserved integer not null default 0;

-- A row of waiting is now found by the last of its seqs. A task that sorts before its
-- lane's front has left the lane, so a row need not be rewritten as its tasks start.
update waiting set seq = seqs[cardinality(seqs)] where cardinality(seqs) > 1;
alter table waiting rename seq to last_seq;

-- A heartbeat renews the worker's row, and not each of its leases. A lease that the last
-- heartbeat left out is marked, and goes by its own heard_at.
alter table worker add heartbeat_at timestamptz not null default 'epoch';
alter table lease add left_out boolean not null default false;
-- Replicas now have every lease in memory. A row may hold any tasks that were claimed together.
drop index lease_unclaimed, lease_cancelled;

-- Dags that were deleted, and whose unstarted tasks are still being rejected.
create table deleted_dag (
    dag_id   text collate "C" primary key,
    -- The tasks up to done_seq have been looked at. Those after last_seq belong to a
    -- new Dag of the same id.
    done_seq bigint not null,
    last_seq bigint not null
);

-- The distinct assets in gathered, so that judging a condition does not read every event.
create table gathered_asset (
    dag_id      text collate "C" not null,
    first_event bigint not null,
    asset_name  text not null,
    asset_uri   text not null,
    primary key (dag_id, first_event)
);
insert into gathered_asset select dag_id, min(event), asset_name, asset_uri from gathered group by dag_id, asset_name, asset_uri;

alter table task alter run_id type text collate "C", alter pool type text collate "C";
create index task_by_run on task (run_id, seq);
create index task_by_pool on task (pool, seq);
-- Autovacuum analyzes task often while it grows. Lists filter by none of these columns.
alter table task alter priority_weight set statistics 0, alter pool_slots set statistics 0, alter map_index set statistics 0,
    alter try_number set statistics 0, alter revision set statistics 0, alter executor set statistics 0,
    alter executor_team set statistics 0, alter asked_pool set statistics 0, alter asked_executor set statistics 0,
    alter asked_bundle set statistics 0, alter asked_team set statistics 0, alter payload set statistics 0;
-- Changing a column's collation dropped its statistics.
analyze task (run_id, pool);
