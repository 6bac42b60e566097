package server_test

import (
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/config"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/server"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// wantAdmin checks the status of a request that only Admin may make.
func wantAdmin(t *testing.T, replica *server.Server, token string, want int) {
	t.Helper()
	wantGet(t, replica.URL+api.Prefix+"/users", token, want)
}

func TestTheTokenFileIsPrivateAndIsTheWayBackIn(t *testing.T) {
	t.Parallel()
	log := &recorded{TB: t}
	first := rig.Start(log, rig.Setup{})
	path := filepath.Join(first.Setup.DataDir, config.AdminTokenFile)
	for _, private := range []string{path, filepath.Join(first.Setup.DataDir, "fernet.key")} {
		info, err := os.Stat(private)
		if must(t, err); info.Mode().Perm() != 0o600 {
			t.Errorf("%s has mode %v", private, info.Mode())
		}
	}
	content, err := os.ReadFile(path)
	must(t, err)
	old := strings.TrimSpace(string(content))
	wantAdmin(t, first.Server, old, 200)
	first.Token(api.NewToken{Name: "lost", Kind: access.RoleToken, Role: access.AdminRole})
	rig.Call[api.Changes](first, http.MethodDelete, "/tokens/admin", nil, nil)
	must(t, first.Stop())

	second := rig.Start(log, first.Setup)
	wantAdmin(t, second.Server, old, 401)
	log.logged("remove the file and start again", true)
	must(t, second.Stop())

	must(t, os.Remove(path))
	third := rig.Start(log, first.Setup)
	wantAdmin(t, third.Server, third.AdminToken, 200)
	wantAdmin(t, third.Server, old, 401)
	log.logged(third.AdminToken, false)
}

func TestTheTokenFileServesANewDatabase(t *testing.T) {
	t.Parallel()
	first := rig.Start(t, rig.Setup{})
	must(t, first.Stop())
	second := rig.Start(t, rig.Setup{DataDir: first.Setup.DataDir, Catalog: "users: [{username: analyst}]"})
	wantAdmin(t, second.Server, first.AdminToken, 200)
}

func TestAGivenTokenTakesThePlaceOfTheLastOneGiven(t *testing.T) {
	t.Parallel()
	existing := rig.Start(t, rig.Setup{})
	must(t, existing.Stop())
	dataDir, empty := t.TempDir(), filepath.Join(t.TempDir(), "airflow.cfg")
	must(t, os.WriteFile(empty, nil, 0o600))
	loaded, err := config.Load(empty, []string{
		"AIRFLOW__PLENUM__DATA_DIR=" + dataDir, "AIRFLOW__PLENUM__DATABASE_URL=" + existing.Setup.Database,
		"AIRFLOW__PLENUM__LISTEN=127.0.0.1:0", "AIRFLOW__PLENUM__NATS_LISTEN=127.0.0.1:0",
		"AIRFLOW__PLENUM__INTAKE_MAX_MB=64", "AIRFLOW__PLENUM__OUT_MAX_MB=64",
	})
	must(t, err)
	settings, problems := loaded.Settings()
	must(t, problems.Err())

	for _, step := range []struct{ given, dead string }{{"first", "second"}, {"second", "first"}} {
		replica, err := server.Start(t.Context(), server.Options{Config: loaded, Settings: settings, AdminToken: step.given, Logger: testbed.Logger(t)})
		must(t, err)
		wantAdmin(t, replica, step.given, 200)
		wantAdmin(t, replica, step.dead, 401)
		wantAdmin(t, replica, existing.AdminToken, 200)
		must(t, replica.Stop())
	}
	if _, err := os.Stat(filepath.Join(dataDir, config.AdminTokenFile)); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("looking for a token file: %v", err)
	}
}
