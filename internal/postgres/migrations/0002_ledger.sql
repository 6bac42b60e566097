-- +goose Up
set local search_path = plenum;

-- In the ledger the global team is '', so that teams compare with =. There are
-- no foreign keys: history outlives the catalog.

-- Numbers tasks and asset events in their order of arrival.
create sequence arrival;

-- What was sent, and where it was routed. The row is wide, so ordinary progress
-- never rewrites it: a task's state is which of waiting, lease and outcome has
-- its seq.
create table task (
    seq             bigint primary key,
    received_at     timestamptz not null,
    priority_weight bigint  not null,
    pool_slots      integer not null,
    map_index       integer not null,
    try_number      integer not null,
    -- While waiting or queued. Running is one more, and a final state two.
    revision        integer not null,
    -- The team is known: false tells an unknown Dag from a global one.
    resolved        boolean not null,
    -- The message itself was at fault. A mended one may reuse the id.
    unreadable      boolean not null,
    -- The Dag id has since gone to another team, which starts with no history.
    retired         boolean not null default false,
    id              text collate "C" not null,
    kind            text not null,
    dag_id          text collate "C" not null,
    run_id          text not null,
    task_id         text not null,
    team            text collate "C" not null,
    pool            text not null,
    executor        text not null,
    executor_team   text not null,
    -- What the message asked for, from which a replay routes afresh.
    asked_pool      text not null,
    asked_executor  text not null,
    asked_bundle    text not null,
    asked_team      text not null,
    -- bytea, since JSON may hold \u0000 and must arrive byte for byte.
    payload         bytea
);
create unique index task_is_sent_once on task (id, dag_id, unreadable, (kind = 'asset_event')) where not retired;
create index task_by_dag on task (dag_id, seq);
create index task_by_team on task (team, seq);

-- Counters, so that admission never counts rows. Written under the admission lock.
create table lane (
    id            integer primary key,
    team          text not null,
    pool          text not null,
    executor      text not null,
    executor_team text not null,
    waiting       bigint  not null,
    queued        bigint  not null,
    running       bigint  not null,
    slots         bigint  not null,
    widest        integer not null,
    -- No waiting task sorts before this. Reading from here skips the dead index
    -- entries that admitted tasks leave until the next vacuum.
    front_rank    bigint not null,
    front_seq     bigint not null
) with (fillfactor = 20);

-- A row is a group of tasks that are alike and next in line: see groups.go.
create table waiting (
    -- The first of seqs.
    seq   bigint not null,
    -- ~priority_weight, so that one ascending index gives the order.
    rank  bigint not null,
    -- It changes whenever a task's row does: see stay in recent.go.
    since timestamptz not null,
    lane  integer not null,
    slots integer not null,
    -- An upper bound on each task's bytes in a reply to a worker.
    size  integer not null,
    seqs  bigint[] not null,
    primary key (lane, seq)
);
create index waiting_in_order on waiting (lane, rank, seq);

-- Tasks that hold slots: queued until a worker claims them, then running. A row
-- has several that are on the same terms: see lease_rows.go.
create table lease (
    -- The first of seqs.
    seq        bigint primary key,
    started_at timestamptz,
    -- When they were queued, claimed, or last named in a heartbeat.
    heard_at   timestamptz not null,
    -- The sequence of the exchange that claimed them, for answering a repeat.
    claim      bigint  not null,
    cancelled  boolean not null,
    -- Their dispatch ids and tokens derive from it.
    secret     text not null,
    worker     text,
    -- These have an element for each task.
    seqs       bigint[] not null,
    lanes      integer[] not null,
    sizes      integer[] not null,
    since      timestamptz[] not null
);
create index lease_unclaimed on lease (seq) where worker is null;
create index lease_cancelled on lease (seq) where cancelled;

create table outcome (
    seq        bigint primary key,
    started_at timestamptz,
    ended_at   timestamptz not null,
    state      text not null constraint state_is_final check (state in ('rejected', 'success', 'failed', 'cancelled')),
    reason     text not null,
    message    text not null,
    worker     text not null
);
create index outcome_unsuccessful on outcome (state, seq) where state <> 'success';

create table worker (
    -- The subject's team, a dot and the worker's own id.
    key         text primary key,
    team        text not null,
    executor    text not null,
    name        text not null,
    concurrency bigint not null,
    free        bigint not null,
    sequence    bigint not null,
    draining    boolean not null,
    heard_at    timestamptz not null
) with (fillfactor = 20);

-- One row: what admission carries from turn to turn.
create table admission (
    only_row     boolean primary key default true check (only_row),
    shares       bytea not null,
    ticked_at    timestamptz not null,
    -- The end of the last outage. Silence from before it does not count.
    leases_since timestamptz not null
) with (fillfactor = 10);
alter table admission alter shares set storage external;
insert into admission (shares, ticked_at, leases_since) values ('{}', now(), now());

-- Messages that are committed, and not yet known to be on the out stream.
create table outbox (
    id       bigint generated always as identity primary key,
    -- When any replica may take over the publishing.
    due_at   timestamptz not null,
    -- Several, compressed: see pack in outbox.go.
    messages bytea not null
);
alter table outbox alter messages set storage external;

create table asset_event (
    -- A rejected event is in task too, under the same seq.
    seq         bigint primary key,
    received_at timestamptz not null,
    -- When it arrived or last went into a run. Retention counts from here.
    used_at     timestamptz not null,
    resolved    boolean not null,
    retired     boolean not null default false,
    -- The producer within which id is unique.
    source      text collate "C" not null,
    id          text collate "C" not null,
    team        text not null,
    asset_name  text not null,
    asset_uri   text not null,
    reason      text not null,
    message     text not null,
    producer    jsonb not null,
    consumers   jsonb not null,
    extra       bytea
);
create unique index asset_event_is_sent_once on asset_event (source, id) where reason = '' and not retired;
create index asset_event_by_age on asset_event (used_at);

-- Events that wait for the rest of a Dag's condition.
create table gathered (
    dag_id     text collate "C" not null,
    event      bigint  not null,
    size       integer not null,
    asset_name text not null,
    asset_uri  text not null,
    primary key (dag_id, event)
);
create index gathered_by_event on gathered (event);

create table dag_run (
    seq          bigint generated always as identity primary key,
    requested_at timestamptz not null,
    -- How many of the events fit in the message.
    shown        integer not null,
    dag_id       text collate "C" not null,
    run_id       text not null,
    team         text not null,
    events       bigint[] not null
);
create index dag_run_by_dag on dag_run (dag_id, seq);
create index dag_run_by_age on dag_run (requested_at);

-- Lets a statement undo its transaction.
create function fail(why text) returns void language plpgsql as $$ begin raise exception '%', why; end $$;
