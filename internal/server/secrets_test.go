package server_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/secrets"
)

func withKeys(setup rig.Setup, keys ...string) rig.Setup {
	setup.Environ = []string{"AIRFLOW__CORE__FERNET_KEY=" + strings.Join(keys, ",")}
	return setup
}

func TestTheFernetKeyRotates(t *testing.T) {
	t.Parallel()
	first := rig.Start(t, rig.Setup{})
	rig.Call[api.Changes](first, http.MethodPut, "/variables/old", nil, api.SecretValue{Value: "kept"})
	must(t, first.Stop())
	content, err := os.ReadFile(filepath.Join(first.Setup.DataDir, "fernet.key"))
	must(t, err)
	oldKey, newKey := strings.TrimSpace(string(content)), secrets.NewKey()
	wantRefusedStart(t, withKeys(first.Setup, newKey), `does not open the stored variable "old"`)
	wantRefusedStart(t, rig.Setup{Database: first.Setup.Database}, "fernet.key")

	both := rig.Start(t, withKeys(first.Setup, newKey, oldKey))
	rig.Call[api.Changes](both, http.MethodPut, "/connections/new", nil, api.SecretValue{Value: "http://host"})
	if got := rig.Call[api.Rotation](both, http.MethodPost, "/fernet/rotate", nil, nil); got != (api.Rotation{Rotated: 1, Total: 2}) {
		t.Errorf("got %+v", got)
	}
	must(t, both.Stop())

	wantRefusedStart(t, withKeys(first.Setup, oldKey), "does not open")
	last := rig.Start(t, withKeys(first.Setup, newKey))
	if got := rig.Call[api.ResolvedSecret](last, http.MethodGet, "/variables/old", nil, nil).Value; got != "kept" {
		t.Errorf("got %q", got)
	}
}

func TestAReplicaThatStartedWithAnotherKeyStoresNothing(t *testing.T) {
	t.Parallel()
	first := rig.Start(t, rig.Setup{})
	second := rig.Start(t, rig.Setup{Database: first.Setup.Database})
	rig.Call[api.Changes](first, http.MethodPut, "/variables/one", nil, api.SecretValue{Value: "v"})
	_, err := apiclient.Call[api.Changes](t.Context(), second.Admin, http.MethodPut, "/variables/two", nil, api.SecretValue{Value: "v"})
	if err == nil || !strings.Contains(err.Error(), "fernet_key") {
		t.Errorf("got %v", err)
	}
	wantGet(t, first.URL+api.Prefix+"/variables/two", first.AdminToken, 404)
}
