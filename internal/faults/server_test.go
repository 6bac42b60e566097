//go:build linux

package faults

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events/client"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/config"
)

// installation is a data folder with its settings, and the newest process on it.
type installation struct {
	*process
	t                *testing.T
	dir, catalogFile string
	environ          []string
	url              string
}

func newInstallation(t *testing.T, catalog string, environ ...string) *installation {
	dir := t.TempDir()
	// A killed server's Postgres is still writing as it stops, and the folder is removed next.
	t.Cleanup(func() {
		if cluster, err := os.Open(filepath.Join(dir, "data", "postgres", "cluster")); err == nil {
			defer cluster.Close()
			await(t, "Postgres to stop", func() bool { return syscall.Flock(int(cluster.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) == nil })
		}
	})
	return &installation{
		t: t, dir: filepath.Join(dir, "data"), catalogFile: writeFile(t, filepath.Join(dir, "catalog.yaml"), catalog),
		environ: append([]string{
			"PLENUM_ADMIN_TOKEN=" + adminToken, fmt.Sprint("AIRFLOW__PLENUM__LEASE_TIMEOUT=", lease.Seconds()),
			"AIRFLOW__PLENUM__LISTEN=127.0.0.1:0", "AIRFLOW__PLENUM__NATS_LISTEN=127.0.0.1:0",
			"AIRFLOW__PLENUM__INTAKE_MAX_MB=64", "AIRFLOW__PLENUM__OUT_MAX_MB=128",
		}, environ...),
	}
}

// launch does not wait, so that two replicas can start at once.
func (i *installation) launch(name string, arguments ...string) {
	i.t.Helper()
	_ = os.Remove(filepath.Join(i.dir, config.URLFile)) // A killed server leaves its old port there.
	i.process = startPlenum(i.t, name, i.environ, append(arguments, "--data-dir", i.dir, "--apply", i.catalogFile)...)
}

func (i *installation) awaitReady() {
	i.t.Helper()
	i.await(i.name+" to answer", func() bool {
		url, err := os.ReadFile(filepath.Join(i.dir, config.URLFile))
		if i.url = strings.TrimSpace(string(url)); err == nil {
			_, err = i.get("/healthz")
		}
		return err == nil
	})
}

func (i *installation) get(path string) (string, error) {
	response, err := (&http.Client{Timeout: 20 * time.Second}).Get(i.url + path)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("%s: %s", response.Status, body)
	}
	return string(body), err
}

// lacks reports whether /readyz blames "postgres" or "nats".
func (i *installation) lacks(engine string) bool {
	_, err := i.get("/readyz")
	return err != nil && strings.Contains(err.Error(), engine+" does not answer")
}

func (i *installation) admin() *apiclient.Client { return apiclient.New(i.url, adminToken, nil) }

// slotsHeld adds up the slots that are held, by the API and by /metrics. Either
// is -1 if there is no answer.
func (i *installation) slotsHeld() (byAPI, byMetrics int) {
	ctx, cancel := context.WithTimeout(i.t.Context(), 20*time.Second)
	defer cancel()
	pools, err := apiclient.Call[api.List[api.PoolUse]](ctx, i.admin(), http.MethodGet, "/pools", nil, nil)
	for _, pool := range pools.Items {
		byAPI += int(pool.OccupiedSlots)
	}
	if err != nil {
		byAPI = -1
	}
	metrics, _ := i.get("/metrics")
	if !strings.Contains(metrics, "\nplenum_postgres_up 1\n") {
		return byAPI, -1
	}
	for line := range strings.Lines(metrics) {
		if strings.HasPrefix(line, "plenum_slots_held{") {
			slots, err := strconv.Atoi(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]))
			must(i.t, "read a metric", err)
			byMetrics += slots
		}
	}
	return byAPI, byMetrics
}

func (i *installation) awaitSlotsHeld(want int) {
	i.t.Helper()
	var byAPI, byMetrics int
	if !holdsInTime(func() bool { byAPI, byMetrics = i.slotsHeld(); return byAPI == want && byMetrics == want }) {
		i.t.Fatalf("%s holds %d slots by the API and %d by /metrics, want %d", i.name, byAPI, byMetrics, want)
	}
}

// connect connects a scheduler to the NATS address that the server gives out.
func (i *installation) connect() *client.Client {
	i.t.Helper()
	info, err := apiclient.Call[api.Info](i.t.Context(), i.admin(), http.MethodGet, "/info", nil, nil)
	must(i.t, "ask for the address of NATS", err)
	scheduler, err := client.Connect(info.NATSURL, adminToken)
	must(i.t, "connect a scheduler", err)
	i.t.Cleanup(scheduler.Close)
	return scheduler
}
