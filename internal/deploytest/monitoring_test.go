//go:build deploy

package deploytest

import (
	"maps"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
)

const job = "data/plenum"

// watch is a Prometheus that has the chart's PodMonitor and rules.
type watch struct {
	*prometheus
	// unmet has the alerts whose condition the test has yet to bring about.
	unmet map[string]rule
}

// TestPrometheusSeesWhatHappens brings about the condition of every alert on two
// real replicas, and asks every query of the dashboard. How long an alert waits
// before it fires is left to promtool's tests.
func TestPrometheusSeesWhatHappens(t *testing.T) {
	t.Parallel()
	k := install(t, exampleValues, "--set=workers.global.concurrency=1",
		"--set-string=server.env[0].name=AIRFLOW__PLENUM__LEASE_TIMEOUT,server.env[0].value=8")
	admin := k.replicas[0]
	admin.plenum(read(t, deploy+"/example/catalog.yaml"), "apply", "-f", "-")
	admin.plenum("{teams: [{name: team_b, max_slots: 50}], pools: [{name: narrow, slots: 1}]}", "apply", "-f", "-")
	workers, w := k.startWorkers(), k.watch()
	w.awaitValue(`sum(up)`, "2")
	for name, rule := range w.unmet {
		w.await(name+" not to hold while all is well", func() bool { return len(w.query(rule.Expr)) == 0 })
	}

	runExample(admin)
	w.expect("PlenumTasksRejected", "team=team_b reason=pool_forbidden", "1")

	forever, _ := gate(t)
	admin.plenum(task("etl", "hog", forever, `"pool": "narrow"`)+task("report", "doomed", forever), "publish", "-")
	awaitTasks(admin, "running", "hog", "doomed")
	workers["plenum-worker-team-b"].kill()
	admin.plenum(task("etl", "behind_its_own", "true", `"pool": "narrow"`)+task("cleanup", "starved", "true", `"pool": "narrow"`), "publish", "-")
	w.expect("PlenumTeamStarved", "team=_global pool=narrow", "1")
	w.expect("PlenumWorkerLost", "team=team_b", "1")
	admin.plenum(task("report", "stranded_1", "true")+task("report", "stranded_2", "true"), "publish", "-")
	w.expect("PlenumNoWorker", "team=team_b", "2")
	w.checkDashboard(decode[dashboard](t, k.object("ConfigMap", "plenum-dashboard").Data["plenum.json"]))

	// The global worker has one place, and team_a takes it.
	admin.plenum(task("etl", "shared_hog", forever, `"executor": "shared"`), "publish", "-")
	awaitTasks(admin, "running", "shared_hog")
	admin.plenum(task("report", "shut_out", "true", `"executor": "shared"`), "publish", "-")
	w.awaitValue(`max(plenum_tasks_waiting{reason="executor_full"})`, "1")

	conn, err := pgx.Connect(t.Context(), k.database)
	must(t, err)
	defer conn.Close(t.Context())
	_, err = conn.Exec(t.Context(), `insert into plenum.outbox (due_at, messages) values (now(), 'damaged')`)
	must(t, err)
	w.expect("PlenumOutboxDamaged", "", "1")

	scheduler, err := client.Connect(k.addresses["nats:4222"], k.secrets["plenum"]["admin-token"], nats.RootCAs(admin.locate("/etc/plenum/ca/ca.crt")))
	must(t, err)
	defer scheduler.Close()
	k.postgres[1].Cut()
	w.expect("PlenumReplicaCutOff", "instance="+k.pods[1], "0")
	probes := spec[deployment](k.release, "Deployment", "plenum").Template.Spec.Containers[0]
	if !k.passes(1, probes.Liveness) || k.passes(1, probes.Readiness) {
		t.Error("a replica without Postgres should be alive, and not ready")
	}
	k.postgres[0].Cut()
	must(t, scheduler.PublishTasks(t.Context(), events.Task{DagID: "etl", RunID: "run", TaskID: "late"}))
	w.expect("PlenumPostgresUnreachable", "", "0")
	w.expect("PlenumIntakeLag", "", "")
	w.expect("PlenumIntakeStalled", "kind=task", "")
	k.nats.Shutdown()
	w.expect("PlenumNATSUnreachable", "", "0")
	k.replicas[1].kill()
	w.expect("PlenumReplicaDown", "instance="+k.pods[1], "0")
	k.replicas[0].kill()
	w.expect("PlenumDown", "", "1")
	for name := range w.unmet {
		t.Errorf("nothing brought about %s", name)
	}
	for _, rule := range spec[ruleFile](k.release, "PrometheusRule", "plenum").rules() {
		w.checkNames(rule.Expr)
	}
}

// watch does with the PodMonitor and the PrometheusRule what the operator would.
func (k *cluster) watch() *watch {
	t, dir := k.t, k.t.TempDir()
	monitor := spec[struct {
		Selector  selector
		Endpoints []struct {
			Port, Path, Scheme string
			Authorization      struct{ Credentials keyRef }
			TLS                struct {
				ServerName string `yaml:"serverName"`
				CA         struct{ Secret keyRef }
			} `yaml:"tlsConfig"`
			Relabelings []map[string]string
		} `yaml:"podMetricsEndpoints"`
	}](k.release, "PodMonitor", "plenum")
	endpoint := monitor.Endpoints[0]
	k.port(k.only(monitor.Selector.MatchLabels).Template.Spec.Containers[0], endpoint.Port)

	type fields = map[string]any
	write(t, dir+"/rules.yaml", encode(t, spec[any](k.release, "PrometheusRule", "plenum")))
	write(t, dir+"/prometheus.yaml", encode(t, fields{
		"global": fields{"scrape_interval": "1s", "evaluation_interval": "1s"}, "rule_files": []string{"rules.yaml"},
		"scrape_configs": []fields{{
			"job_name": "pods", "scheme": endpoint.Scheme, "metrics_path": endpoint.Path, "static_configs": []fields{{"targets": k.pods}},
			"authorization":   fields{"credentials": k.secret(endpoint.Authorization.Credentials)},
			"tls_config":      fields{"server_name": endpoint.TLS.ServerName, "ca_file": write(t, dir+"/ca.crt", k.secret(endpoint.TLS.CA.Secret))},
			"relabel_configs": []fields{{"target_label": endpoint.Relabelings[0]["targetLabel"], "replacement": endpoint.Relabelings[0]["replacement"]}},
		}},
	}))
	c := newContainer(t, "prometheus")
	c.mounts["/prometheus"] = dir
	c.argv = []string{"--config.file=/prometheus/prometheus.yaml", "--storage.tsdb.path=/prometheus/data", "--web.listen-address=:9090"}
	w := &watch{prometheus: startPrometheus(c), unmet: map[string]rule{}}
	for _, rule := range spec[ruleFile](k.release, "PrometheusRule", "plenum").rules() {
		w.unmet[rule.Alert] = rule
	}
	return w
}

// expect waits until Prometheus has one alert of this name, with these labels,
// and its expression has this value, if one is given.
func (w *watch) expect(alert, labels, value string) {
	w.t.Helper()
	rule, want := w.unmet[alert], map[string]string{"alertname": alert, "job": job, "namespace": "data"}
	delete(w.unmet, alert)
	maps.Copy(want, variables(labels))
	var matchers []string
	for name, value := range want {
		matchers = append(matchers, name+`="`+value+`"`)
	}
	w.awaitAnswer("ALERTS{"+strings.Join(matchers, ", ")+"}", rule.Annotations["summary"])
	w.awaitValue(`count(ALERTS{alertname="`+alert+`"})`, "1")
	if value != "" {
		w.awaitValue(rule.Expr, value)
	}
}

var labelValues = regexp.MustCompile(`^label_values\((.*), (\w+)\)$`)

func (w *watch) checkDashboard(board dashboard) {
	fill := strings.NewReplacer("$job", job, "$team", ".+", "$__rate_interval", "1m").Replace
	// The highest value in each of these panels, which two replicas must not double.
	values := map[string]string{
		"Replicas up": "2", "Postgres": "1", "NATS": "1", "Running": "1", "Waiting": "4",
		"Slots held": "1", "Backlog": "2", "Pool use": "1", "Live workers": "1",
	}
	for _, panel := range board.Panels {
		for _, target := range panel.Targets {
			w.awaitAnswer(fill(target.Expr), target.Legend)
			w.checkNames(fill(target.Expr))
		}
		if want, found := values[panel.Title]; found {
			w.awaitValue("max("+fill(panel.Targets[0].Expr)+")", want)
			delete(values, panel.Title)
		}
	}
	if len(values) > 0 {
		w.t.Errorf("the dashboard lacks %v", values)
	}
	for _, variable := range board.Templating.List {
		if variable.Type == "query" {
			parts := labelValues.FindStringSubmatch(variable.Query)
			w.awaitAnswer(fill(parts[1]), "{{"+parts[2]+"}}")
		}
	}
}
