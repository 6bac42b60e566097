package rig

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/server"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// Examples is the TestMain of a package whose examples need a server. They find
// it in PLENUM_NATS_URL and PLENUM_TOKEN. It has a Dag etl of team_a, which has
// its own executor, and prepare plays the other side of the example.
func Examples(m *testing.M, prepare func(context.Context, *server.Server) error) int {
	status := 1
	if err := withExampleServer(prepare, func() { status = testbed.Main(m) }); err != nil {
		fmt.Fprintln(os.Stderr, "the examples' server:", err)
		return 1
	}
	return status
}

func withExampleServer(prepare func(context.Context, *server.Server) error, run func()) (err error) {
	dir, err := os.MkdirTemp("", "plenum-examples-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	replica, err := Setup{
		DataDir: dir, Config: "[core]\nexecutor = LocalExecutor;team_a=LocalExecutor",
		Catalog: `{teams: [{name: team_a}], bundles: [{name: dags, team_name: team_a}], dags: [{dag_id: etl, bundle_name: dags}]}`,
	}.start(ctx, slog.New(slog.DiscardHandler))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, replica.Stop()) }()
	err = errors.Join(os.Setenv("PLENUM_NATS_URL", replica.NATSURL), os.Setenv("PLENUM_TOKEN", replica.AdminToken), prepare(ctx, replica))
	if err == nil {
		run()
	}
	return err
}
