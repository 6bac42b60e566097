package server_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
	"github.com/plenum-dispatch/plenum/router"
)

func TestAnExecutorsTeamMustExist(t *testing.T) {
	t.Parallel()
	setup := rig.Setup{Config: teamExecutors, Database: testbed.Database(t), DataDir: t.TempDir(), Catalog: "teams: [{name: team_a}, {name: half}]"}
	wantRefusedStart(t, setup, `team "team_b" has executors but does not exist`)

	setup.Catalog = twoTeams
	r := rig.Start(t, setup)
	if teams := wantGet(t, r.URL+api.Prefix+"/teams", r.AdminToken, 200); strings.Contains(teams, "half") {
		t.Errorf("the refused start left a team behind: %s", teams)
	}
}

func TestABundleWaitsForItsTeam(t *testing.T) {
	t.Parallel()
	log := &recorded{TB: t}
	r := rig.Start(log, rig.Setup{Config: `[dag_processor]
dag_bundle_config_list = [{"name": "owned", "classpath": "a.B", "kwargs": {}, "team_name": "team_a"}, {"name": "shared", "classpath": "a.B", "kwargs": {}}]`})
	log.logged("run plenum teams sync", true)
	wantBundles := func(want ...router.Bundle) {
		t.Helper()
		if got := rig.Call[api.List[router.Bundle]](r, http.MethodGet, "/bundles", nil, nil).Items; !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	wantBundles(router.Bundle{Name: "shared"})
	rig.Call[api.Changes](r, http.MethodPost, "/teams/sync", nil, nil)
	wantBundles(router.Bundle{Name: "owned", Team: "team_a"}, router.Bundle{Name: "shared"})
}
