-- +goose Up
set local search_path = plenum;

-- One row: the version that replicas compare their snapshot with, and the part
-- of the configuration that they must agree on.
create table deployment (
    only_row        boolean primary key default true check (only_row),
    catalog_version bigint  not null,
    settings        jsonb   not null
);
insert into deployment (catalog_version, settings) values (1, '{}');

create table team (
    name      text primary key,
    weight    double precision not null constraint weight_is_positive check (weight > 0),
    max_slots integer constraint max_slots_is_not_negative check (max_slots >= 0),
    is_paused boolean not null
);

create table bundle (
    name      text primary key,
    team_name text constraint bundle_has_a_team references team deferrable initially deferred
);

create table pool (
    name        text primary key,
    slots       integer not null constraint slots_is_a_size check (slots >= -1),
    description text not null,
    team_name   text constraint pool_has_a_team references team deferrable initially deferred
);
insert into pool (name, slots, description) values ('default_pool', 128, 'Default pool');

create table dag (
    dag_id      text primary key,
    bundle_name text not null constraint dag_has_a_bundle references bundle deferrable initially deferred,
    tags        text[] not null,
    is_paused   boolean not null,
    schedule    jsonb
);
