package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path"

	"github.com/jackc/pgx/v5"
)

func execute(ctx context.Context, databaseURL, sql string) error {
	conn, err := pgx.Connect(ctx, databaseURL)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, sql)
	return err
}

// newDatabase returns the URL of an empty database.
func (b *bench) newDatabase(ctx context.Context) (string, error) {
	address, err := url.Parse(b.databaseURL)
	if err != nil || address.Host == "" {
		return "", errors.New("-database-url must be a postgres:// URL")
	}
	b.names++
	address.Path = fmt.Sprintf("/plenum_bench_%d_%d", os.Getpid(), b.names)
	return address.String(), execute(ctx, b.databaseURL, "create database "+path.Base(address.Path))
}

func (b *bench) dropDatabase(databaseURL string) error {
	address, err := url.Parse(databaseURL)
	if err != nil || databaseURL == "" {
		return err
	}
	return execute(context.Background(), b.databaseURL, "drop database "+path.Base(address.Path)+" with (force)")
}

// withDatabase runs in a database that is dropped afterwards.
func (b *bench) withDatabase(ctx context.Context, run func(databaseURL string) error) error {
	databaseURL, err := b.newDatabase(ctx)
	if err != nil {
		return err
	}
	return errors.Join(run(databaseURL), b.dropDatabase(databaseURL))
}

// settle writes out what earlier runs left, so that the next does not pay for it.
func (b *bench) settle(ctx context.Context) error { return execute(ctx, b.databaseURL, "checkpoint") }

// vacuum cleans up after a database was filled, so that a run pays for the ledger's depth and not for
// its arrival. Otherwise autovacuum would do it in the middle of some run.
func (b *bench) vacuum(ctx context.Context, databaseURL string) error {
	return errors.Join(execute(ctx, databaseURL, "vacuum analyze"), b.settle(ctx))
}
