// Package rig starts whole replicas inside a test, on real Postgres and NATS,
// and drives them as a scheduler, a worker and an operator would. Tests that use
// it run through [testbed.Main].
package rig

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/internal/config"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/server"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// Setup describes a replica. Its zero value is a new installation.
type Setup struct {
	// Config is the text of an airflow.cfg, and Catalog of a file to apply at the start.
	Config, Catalog string
	// NoConfigFile leaves out even an empty one.
	NoConfigFile bool
	// Environ adds to the replica's environment, which is otherwise empty.
	Environ []string
	// Database is a new one by default, and NATS the embedded server.
	Database, NATS string
	// DataDir is a new folder by default.
	DataDir string
}

// Rig is a running replica.
type Rig struct {
	*server.Server
	// Setup has its defaults filled in, and so starts the same installation again.
	Setup Setup
	// Admin calls the API as Admin.
	Admin *apiclient.Client

	t testing.TB
}

// Start starts a replica, which stops when the test ends.
func Start(t testing.TB, setup Setup) *Rig {
	t.Helper()
	rig, err := TryStart(t, setup)
	if err != nil {
		t.Fatal(err)
	}
	return rig
}

// TryStart is [Start] for a start that may be refused.
func TryStart(t testing.TB, setup Setup) (*Rig, error) {
	t.Helper()
	if setup.Database == "" {
		setup.Database = testbed.Database(t)
	}
	setup.DataDir = cmp.Or(setup.DataDir, t.TempDir())
	replica, err := setup.start(t.Context(), testbed.Logger(t))
	if err != nil {
		return nil, err
	}
	t.Cleanup(func() {
		if err := replica.Stop(); err != nil {
			t.Errorf("stop the replica: %v", err)
		}
	})
	return &Rig{Server: replica, Setup: setup, Admin: apiclient.New(replica.URL, replica.AdminToken, nil), t: t}, nil
}

func (setup Setup) start(ctx context.Context, log *slog.Logger) (*server.Server, error) {
	options := server.Options{Version: "test", Logger: log, Environ: slices.Concat([]string{
		"AIRFLOW__PLENUM__DATA_DIR=" + setup.DataDir, "AIRFLOW__PLENUM__DATABASE_URL=" + setup.Database, "AIRFLOW__PLENUM__NATS_URL=" + setup.NATS,
		"AIRFLOW__PLENUM__LISTEN=127.0.0.1:0", "AIRFLOW__PLENUM__NATS_LISTEN=127.0.0.1:0",
		"AIRFLOW__PLENUM__INTAKE_MAX_MB=64", "AIRFLOW__PLENUM__OUT_MAX_MB=64",
	}, setup.Environ)}

	var path string
	var err error
	if !setup.NoConfigFile {
		path = filepath.Join(setup.DataDir, "airflow.cfg")
		err = os.WriteFile(path, []byte(setup.Config), 0o600)
	}
	if err == nil {
		options.Config, err = config.Load(path, options.Environ)
	}
	if err == nil {
		var problems config.Problems
		options.Settings, problems = options.Config.Settings()
		err = problems.Err()
	}
	if err == nil && setup.Catalog != "" {
		options.Apply, err = catalog.Parse([]byte(setup.Catalog))
	}
	if err != nil {
		return nil, err
	}
	return server.Start(ctx, options)
}

// OpenStore opens a database with no replica on it, until the test ends.
func OpenStore(t testing.TB, database string) *store.Store {
	t.Helper()
	db, err := postgres.Open(t.Context(), database)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(db.Close)
	opened, err := store.New(t.Context(), db)
	if err != nil {
		t.Fatal(err)
	}
	return opened
}

// Call calls the API as Admin, and fails the test if that is refused.
func Call[T any](r *Rig, method, path string, query url.Values, body any) T {
	r.t.Helper()
	answer, err := apiclient.Call[T](r.t.Context(), r.Admin, method, path, query, body)
	if err != nil {
		r.t.Fatalf("%s %s: %v", method, path, err)
	}
	return answer
}

// All reads a paged list to its end, the oldest first.
func All[T any](r *Rig, path string, query url.Values) (items []T) {
	r.t.Helper()
	for item, err := range apiclient.Pages[T](r.t.Context(), r.Admin, path, query, 0) {
		if err != nil {
			r.t.Fatalf("GET %s: %v", path, err)
		}
		items = append(items, item)
	}
	slices.Reverse(items)
	return items
}

// Apply applies a catalog, with flags such as "prune".
func (r *Rig) Apply(file string, flags ...string) api.Changes {
	r.t.Helper()
	query := url.Values{}
	for _, flag := range flags {
		query.Set(flag, "true")
	}
	return Call[api.Changes](r, http.MethodPost, "/catalog", query, []byte(file))
}

// Token creates a token, and returns its secret.
func (r *Rig) Token(token api.NewToken) string {
	r.t.Helper()
	return Call[api.CreatedToken](r, http.MethodPost, "/tokens", nil, token).Secret
}
