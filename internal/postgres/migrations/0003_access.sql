-- +goose Up
set local search_path = plenum;

-- Roles, users, bindings and tokens are part of the catalog, under its version.
-- What they refer to is checked there, where the whole is known.

create table role (
    name        text primary key,
    scope       text not null constraint scope_is_known check (scope in ('deployment', 'dag')),
    -- A built-in role's own permissions are in the code. Here are its Dag-level ones.
    permissions text[] not null
);
insert into role (name, scope, permissions) values
    ('Public', 'deployment', '{}'), ('Viewer', 'deployment', '{}'), ('User', 'deployment', '{}'),
    ('Op', 'deployment', '{}'), ('Admin', 'deployment', '{}'), ('Dag Viewer', 'dag', '{}'), ('Dag Author', 'dag', '{}');

create table account (
    username      text primary key,
    email         text not null,
    firstname     text not null,
    lastname      text not null,
    roles         text[] not null,
    teams         text[] not null,
    password_hash text not null,
    -- Who the user is to an identity provider. Both are empty for a local user.
    issuer        text not null,
    subject       text not null,
    constraint identity_is_whole check ((issuer = '') = (subject = ''))
);
create unique index account_by_identity on account (issuer, subject) where issuer <> '';

create table binding (
    role     text not null,
    "user"   text,
    team     text,
    token    text,
    dag_id   text,
    dag_tag  text,
    dag_team text,
    constraint binding_has_one_holder check (num_nonnulls("user", team, token) = 1),
    constraint binding_has_one_target check (num_nonnulls(dag_id, dag_tag) = 1)
);

create table token (
    name       text primary key,
    kind       text not null,
    username   text not null,
    role       text not null,
    team_name  text,
    hash       text not null,
    created_at timestamptz not null,
    expires_at timestamptz
);

-- Sign-ins are outside the catalog, so that one does not make every replica read it again.
create table session (
    hash       text primary key,
    username   text not null references account on delete cascade,
    -- Stands for the password signed in with. A new password ends the session.
    stamp      text not null,
    expires_at timestamptz not null
);

-- Variables and connections. A key is unique across teams.
create table secret (
    kind        text not null constraint kind_is_known check (kind in ('variable', 'connection')),
    key         text collate "C" not null,
    team_name   text constraint secret_has_a_team references team,
    description text not null,
    -- A Fernet token.
    value       bytea not null,
    primary key (kind, key)
);

create table audit (
    seq     bigint generated always as identity primary key,
    at      timestamptz not null default now(),
    refused boolean not null,
    caller  text not null,
    address text not null,
    action  text not null,
    target  text not null,
    team    text not null,
    detail  text not null
);
create index audit_by_age on audit (at);
