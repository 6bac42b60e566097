//go:build linux && deploy

package faults

import (
	"maps"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/testbed"
)

const furnish = `
cat > catalog.yaml <<'YAML'
` + smallCatalog + `
users: [{username: analyst, roles: [Op], teams: [team_a]}]
bindings: [{role: Dag Viewer, user: analyst, dag_tag: shared}]
YAML
plenum apply -f catalog.yaml
plenum variables set region eu-west-1 --team-name team_a
plenum connections add warehouse --conn-uri postgres://etl:hunter2@warehouse/sales --team-name team_a
plenum tokens create worker --worker > worker.token
plenum tokens create analyst --user analyst > analyst.token`

// inventory prints what a restore must bring back, with a token that it must too.
const inventory = `
plenum apply -f catalog.yaml --dry-run
plenum bindings list -o json
plenum users list -o json
export PLENUM_TOKEN="$(cat analyst.token)"
plenum dags list -o json
plenum variables get region --team-name team_a
plenum connections get warehouse --team-name team_a -o json`

// method is a way through the manual, from one kind of installation to another.
type method struct {
	from, to func(*testing.T) *installation
	// stopped says that the backup is of an installation at rest.
	stopped bool
	// backup and restore are headings of the manual.
	backup  []string
	restore string
}

func private(t *testing.T) *installation { return newInstallation(t, "") }

func external(t *testing.T) *installation {
	site, database := private(t), testbed.Database(t)
	site.environ = append(site.environ, "DATABASE_URL="+database, "AIRFLOW__PLENUM__DATABASE_URL="+database)
	return site
}

func TestABackupRestoresIntoAnEmptyInstallation(t *testing.T) {
	const dump, archive = "Backing up an external Postgres", "Backing up the private Postgres"
	for name, m := range map[string]method{
		"external":            {from: external, to: external, backup: []string{dump}, restore: "Restoring a dump"},
		"private":             {from: private, to: private, stopped: true, backup: []string{archive}, restore: "Restoring an archive"},
		"private to external": {from: private, to: external, backup: []string{"Dumping the private Postgres", dump}, restore: "Restoring a dump"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m.test(t)
		})
	}
}

func (m method) test(t *testing.T) {
	old, op, commands := m.from(t), operator{t, t.TempDir()}, newShell(t)
	// The task that is running at the backup must not be lost before it.
	old.environ = append(old.environ, "AIRFLOW__PLENUM__LEASE_TIMEOUT=3600")
	old.serve()
	op.run(old, furnish)
	before := op.run(old, inventory)
	if !strings.Contains(before, "eu-west-1") || !strings.Contains(before, "hunter2") {
		t.Fatalf("the inventory lacks the secrets:\n%s", before)
	}

	// One task has finished, one runs on the only slot, and the rest wait behind it.
	finished := commands.task("finished", "busy", "true")
	must(t, "publish", old.connect().PublishTasks(t.Context(), finished, commands.endless("running", "narrow"),
		commands.task("waiting", "busy", "true"), commands.task("unwanted", "busy", "true")))
	worker := op.startWorker(old)
	commands.processesOf(worker, "running")

	var backup string
	for _, heading := range m.backup {
		backup += manual(t, heading)
	}
	if m.stopped {
		op.wantRefusal(old, backup, "failed to get lock")
		old.stop()
	}
	op.run(old, backup)

	// Life goes on: the waiting tasks run, and a token is made. Then all is lost.
	worker.kill()
	if m.stopped {
		old.serve()
	}
	out := follow(t, old.connect(), "")
	worker = op.startWorker(old)
	out.awaitFinal(t, "waiting")
	out.awaitFinal(t, "unwanted")
	op.run(old, "plenum tokens create late --role Admin > late.token")
	worker.kill()
	old.stop()
	must(t, "lose the data folder", os.RemoveAll(old.dir))

	restored := m.to(t)
	op.run(restored, manual(t, m.restore))
	restored.serve()
	if after := op.run(restored, inventory); after != before {
		t.Errorf("the restore gave\n%s\nin place of\n%s", after, before)
	}
	op.wantRefusal(restored, `plenum teams list --token "$(cat late.token)"`, "unknown, expired or revoked")
	if listed := op.run(restored, "ID=unwanted DAG_ID=a\n"+manual(t, "After a restore")); !strings.Contains(listed, "unwanted") {
		t.Errorf("the list of what will run is:\n%s", listed)
	}

	scheduler := restored.connect()
	out = follow(t, scheduler, "")
	must(t, "publish", scheduler.PublishTasks(t.Context(), finished, commands.task("new", "busy", "true")))
	op.startWorker(restored)
	for id, want := range map[string]string{"running": "failed worker_lost", "waiting": "success ", "unwanted": "cancelled ", "new": "success "} {
		if got := out.awaitFinal(t, id); string(got.State)+" "+string(got.Reason) != want {
			t.Errorf("%s ended as %s %s, want %s", id, got.State, got.Reason, want)
		}
	}
	restored.awaitSlotsHeld(0)
	restored.stop() // After a kill, its Postgres would still be writing while the folder is removed.

	starts := map[string]int{}
	for _, one := range commands.refresh().records {
		if one.what == started {
			starts[one.id]++
		}
	}
	if want := map[string]int{"finished": 1, "running": 1, "waiting": 2, "unwanted": 1, "new": 1}; !maps.Equal(starts, want) {
		t.Errorf("the tasks started %v times, and the manual says %v", starts, want)
	}
}

func TestGoingBackFromANewerRelease(t *testing.T) {
	t.Parallel()
	site, op := external(t), operator{t, t.TempDir()}
	site.serve()
	op.run(site, furnish)
	before := op.run(site, inventory)
	op.run(site, manual(t, "Backing up an external Postgres"))
	site.stop()

	op.run(site, `psql "$DATABASE_URL" --command 'create table plenum.newer (team text references plenum.team);
		insert into plenum.migration (version_id, is_applied) values (9999, true)'`)
	op.wantRefusal(site, "exec plenum serve", "from a newer release")
	op.wantRefusal(site, manual(t, "Restoring a dump"), "already exists")

	op.run(site, manual(t, "Going back")+manual(t, "Restoring a dump"))
	site.serve()
	if after := op.run(site, inventory); after != before {
		t.Errorf("going back gave\n%s\nin place of\n%s", after, before)
	}
}

// serve starts a replica that applies no catalog, and so has only what it finds.
func (i *installation) serve() {
	i.t.Helper()
	i.process = startPlenum(i.t, "the server", i.environ, "serve", "--data-dir", i.dir)
	i.awaitReady()
}

func (i *installation) stop() {
	i.t.Helper()
	must(i.t, "stop "+i.name, i.command.Process.Signal(syscall.SIGTERM))
	await(i.t, i.name+" to stop", func() bool { return !i.running() })
}

func (o operator) startWorker(site *installation) *process {
	o.t.Helper()
	token := o.run(site, "cat worker.token")
	return startPlenum(o.t, "a worker", []string{"PLENUM_URL=" + site.url, "PLENUM_TOKEN=" + token}, "worker", "--concurrency", "1")
}
