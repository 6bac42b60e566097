package server_test

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	natsserver "github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/broker"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// externalNATS starts a server from the file that operators are given, and returns a replica's setup for it.
func externalNATS(t *testing.T) rig.Setup {
	seed, public, err := broker.NewCalloutKeys()
	must(t, err)
	// The file's variables are defined ahead of it, since parallel tests cannot set the environment.
	shipped, err := os.ReadFile("../../deploy/nats/nats.conf")
	must(t, err)
	options := &natsserver.Options{}
	must(t, options.ProcessConfigString(fmt.Sprintf("NATS_CALLOUT_ISSUER: %s\nNATS_PLENUM_PASSWORD: ownsecret\nNATS_SYSTEM_PASSWORD: systemsecret\n%s", public, shipped)))
	options.Host, options.Port, options.StoreDir, options.NoSigs = "127.0.0.1", natsserver.RANDOM_PORT, t.TempDir(), true
	node, err := natsserver.NewServer(options)
	must(t, err)
	node.Start()
	t.Cleanup(func() {
		node.Shutdown()
		node.WaitForShutdown()
	})
	if !node.ReadyForConnections(time.Minute) {
		t.Fatal("NATS did not start")
	}
	return rig.Setup{Config: teamExecutors, Catalog: twoTeams, NATS: "nats://plenum:ownsecret@" + node.Addr().String(), Environ: []string{
		"AIRFLOW__PLENUM__NATS_SYSTEM_URL=nats://plenum-system:systemsecret@" + node.Addr().String(), "AIRFLOW__PLENUM__NATS_CALLOUT_SEED=" + seed,
	}}
}

func TestAnExternalServerAsksPlenum(t *testing.T) {
	t.Parallel()
	log := &recorded{TB: t}
	r := rig.Start(log, externalNATS(t))
	if info := wantGet(t, r.URL+api.Prefix+"/info", r.AdminToken, 200); strings.Contains(info, "ownsecret") {
		t.Errorf("clients are told the replica's password: %s", info)
	}
	r.Work(worker.Config{Team: "team_a", Token: r.Token(api.NewToken{Name: "a", Kind: access.WorkerToken, Team: "team_a"})}, rig.Succeed)
	r.SendTasks(events.Task{DagID: "a", ID: "one", RunID: "run", TaskID: "one"})
	if task := r.Await("one", events.Success); task.ExecutorTeam != "team_a" {
		t.Errorf("it ran on the executor of %q", task.ExecutorTeam)
	}

	if _, err := nats.Connect(r.NATSURL, nats.Token("wrong")); !errors.Is(err, nats.ErrAuthorization) {
		t.Errorf("with a wrong token: %v", err)
	}
	testbed.Eventually(t, "the refusal to be on record", func() bool {
		return strings.Contains(wantGet(t, r.URL+api.Prefix+"/audit", r.AdminToken, 200), "connect-nats")
	})
	idle := newPlainWorker(t, r, "team_b")
	rig.Call[api.Changes](r, http.MethodDelete, "/tokens/team_b", nil, nil)
	testbed.Eventually(t, "the revoked worker to be cut off", idle.conn.IsClosed)
	log.logged("ownsecret", false)
	log.logged("systemsecret", false)
}

func TestAnExternalServerWithoutTheCalloutIsWarnedOf(t *testing.T) {
	t.Parallel()
	log := &recorded{TB: t}
	rig.Start(log, rig.Setup{NATS: testbed.NATS(t).URL()})
	log.logged("does not keep teams apart", true)
}

func TestATakenPortNamesItsFlag(t *testing.T) {
	t.Parallel()
	taken := strings.TrimPrefix(rig.Start(t, rig.Setup{}).NATSURL, "nats://")
	wantRefusedStart(t, rig.Setup{Environ: []string{"AIRFLOW__PLENUM__NATS_LISTEN=" + taken}}, "address already in use: choose another address with --nats-listen")
}
