//go:build deploy

package deploytest

import (
	"net/http"
	"slices"
	"strings"
	"testing"
)

var (
	leastValues = []string{"--set=image=plenum:local,existingSecret=plenum"}
	mostValues  = []string{exampleValues, "--values=testdata/more-values.yaml"}
)

func TestTheChartLintsAndFitsKubernetesSchemas(t *testing.T) {
	t.Parallel()
	for _, values := range [][]string{leastValues, {exampleValues}, mostValues} {
		run(t, "helm", append([]string{"lint", "--strict", chart}, values...)...)
		r := render(t, values...)
		file := write(t, t.TempDir()+"/manifest.yaml", r.manifest)
		for _, version := range []string{"1.30", "1.37"} {
			report := run(t, "kubernetes-validate", "--strict", "--kubernetes-version", version, file)
			// It passes over a kind that it does not know, as it must the Prometheus Operator's.
			want := len(r.objects) - len(r.names("PodMonitor")) - len(r.names("PrometheusRule"))
			if got := strings.Count(report, " passed for "); got != want {
				t.Errorf("%d objects passed, want %d:\n%s", got, want, report)
			}
		}
	}
}

func TestTheChartRefusesMistakes(t *testing.T) {
	t.Parallel()
	for set, want := range map[string]string{
		"image=":                       "set image",
		"existingSecret=":              "set existingSecret",
		"server.replica=3":             "replica",
		"workers.team-a.teem=team_a":   "teem",
		"workers.team_c.team=team_c":   "team_c",
		"workers.team-a.concurrency=0": "concurrency",
	} {
		_, err := try(helmInstall(exampleValues, "--set="+set))
		if err == nil {
			t.Errorf("%s was accepted", set)
		} else if _, said, _ := strings.Cut(err.Error(), "\nError: "); !strings.Contains(said, want) {
			t.Errorf("%s: %v", set, err)
		}
	}
}

func TestEachDeploymentHasItsOwnPodsAndBudget(t *testing.T) {
	t.Parallel()
	r := render(t, mostValues...)
	if got := r.names("Deployment"); len(got) != 5 {
		t.Fatalf("the Deployments are %v, want the server's and four of workers", got)
	}
	for _, name := range r.names("Deployment") {
		for _, kind := range []string{"Deployment", "PodDisruptionBudget"} {
			if got := r.selected(spec[struct{ Selector selector }](r, kind, name).Selector.MatchLabels); !slices.Equal(got, []string{name}) {
				t.Errorf("the %s %s selects the pods of %v", kind, name, got)
			}
		}
		security := spec[deployment](r, "Deployment", name).Template.Spec.SecurityContext
		if root := name == "plenum-worker-global"; security.RunAsNonRoot == root || (security.RunAsUser == 0) != root {
			t.Errorf("%s has %+v, and only the worker with runAs should be root", name, security)
		}
	}
}

func TestAWorkerOverridesItsDefaults(t *testing.T) {
	t.Parallel()
	r := render(t, mostValues...)
	own, other := spec[deployment](r, "Deployment", "plenum-worker-airflow"), spec[deployment](r, "Deployment", "plenum-worker-team-a")
	if pod := own.Template.Spec; own.Replicas != 0 || pod.Grace != 3600 || pod.Containers[0].Image != "airflow:local" || pod.Containers[0].Command[0] != "plenum-airflow" {
		t.Errorf("the Airflow host is %+v", own)
	}
	if pod := other.Template.Spec; other.Replicas != 2 || pod.Grace != 14400 || pod.Containers[0].Image != "plenum:local" {
		t.Errorf("team_a's worker is %+v", other)
	}
}

func TestAChangedFileReplacesTheReplicasAlone(t *testing.T) {
	t.Parallel()
	before := render(t, exampleValues)
	for _, set := range []string{"config=[core]", "catalog=teams: []"} {
		after := render(t, exampleValues, "--set-literal="+set)
		for _, name := range before.names("Deployment") {
			changed := encode(t, spec[deployment](before, "Deployment", name)) != encode(t, spec[deployment](after, "Deployment", name))
			if changed != (name == "plenum") {
				t.Errorf("after %s, the pods of %s are replaced: %t", set, name, changed)
			}
		}
	}
}

func TestTheChartStartsWithTheLeastValues(t *testing.T) {
	t.Parallel()
	k := install(t, append(leastValues, "--set=service.port=80")...)
	if got := k.replicas[1].plenum("", "pools", "list"); !strings.Contains(got, "default_pool") {
		t.Errorf("pools list says: %s", got)
	}
}

func TestTheChartRunsTheExample(t *testing.T) {
	t.Parallel()
	k := install(t, exampleValues)
	admin := k.replicas[0]
	admin.plenum(read(t, deploy+"/example/catalog.yaml"), "apply", "-f", "-")
	workers := k.startWorkers()
	runExample(admin)

	for name, worker := range workers {
		given := strings.Join(environ(worker.env), "\n")
		for key, value := range k.secrets["plenum"] {
			if strings.Contains(given, value) {
				t.Errorf("%s has the replicas' %s", name, key)
			}
		}
		if files := run(t, "ls", worker.locate("/etc/plenum/ca")); files != "ca.crt\n" {
			t.Errorf("of the TLS Secret %s has: %s", name, files)
		}
	}
	if got := status(k.client, "https://"+k.pods[0]+"/metrics", ""); got != http.StatusUnauthorized {
		t.Errorf("/metrics answers %d without a token", got)
	}

	// The Admin token and the Fernet key are the same on every replica.
	admin.plenum("", "variables", "set", "region", "north")
	if got := admin.plenum("", "variables", "get", "region", "--url", "https://second.pod:8480"); got != "north\n" {
		t.Errorf("the other replica reads %q", got)
	}

	// A rollout stops a worker and a replica under a running task.
	script, open := gate(t)
	admin.plenum(task("etl", "long", script), "publish", "-")
	awaitTasks(admin, "running", "long")
	workers["plenum-worker-team-a"].terminate()
	k.replicas[1].terminate()
	k.replicas[1].awaitCleanExit()
	open()
	workers["plenum-worker-team-a"].awaitCleanExit()
	awaitTasks(admin, "success", "long")
}
