-- +goose Up
set local search_path = plenum;

-- The history of what teams hold and wait for. Each sample is added to one period
-- of each length, and only the latest periods of each length are kept. So the
-- size depends on the number of teams alone.

-- A period with no row had no replica running.
create table usage_period (
    length  interval    not null,
    start   timestamptz not null,
    samples integer     not null,
    primary key (length, start)
);

-- Sums over a period's samples. A team with no row was idle throughout.
create table usage_sum (
    length      interval    not null,
    start       timestamptz not null,
    team        text collate "C" not null,
    slots_held  double precision not null,
    fair_share  double precision not null,
    waiting     double precision not null,
    -- In seconds. This one is the greatest, not the sum.
    oldest_wait double precision not null,
    primary key (length, start, team),
    foreign key (length, start) references usage_period on delete cascade
) with (fillfactor = 70);
