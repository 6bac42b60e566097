//go:build deploy

package deploytest

import (
	"maps"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestComposeHasNoDefaultSecret(t *testing.T) {
	t.Parallel()
	p, other := newProject(t), newProject(t)
	before := read(t, p.dir+"/.env")
	if info, err := os.Stat(p.dir + "/.env"); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf(".env is not its owner's alone: %v, %v", info, err)
	}
	if _, err := try(exec.Command(p.dir+"/make-env", theImage(t).bin+"/plenum")); err == nil || read(t, p.dir+"/.env") != before {
		t.Error("make-env did not refuse to replace the secrets")
	}

	for name, value := range p.secrets {
		if value == other.secrets[name] {
			t.Errorf("make-env gives the same %s twice", name)
		}
		write(t, p.dir+"/.env", strings.Replace(before, name+"="+value, "", 1))
		if _, err := p.load(); err == nil || !strings.Contains(err.Error(), name+" is missing a value") {
			t.Errorf("without %s: %v", name, err)
		}
	}
}

func TestComposeKeepsTasksAndStrangersOut(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	for name, service := range p.services {
		for _, port := range service.Ports {
			if port.HostIP != "127.0.0.1" {
				t.Errorf("%s publishes a port beyond loopback by default", name)
			}
		}
		if !strings.HasPrefix(name, "worker-") {
			continue
		}
		if p.shareNetwork(name, "postgres") || p.shareNetwork(name, "prometheus") {
			t.Errorf("the tasks of %s reach Postgres or Prometheus", name)
		}
		for secret, value := range p.secrets {
			if strings.Contains(encode(t, service), value) {
				t.Errorf("%s has %s", name, secret)
			}
		}
	}
}

func TestComposeRunsTheExample(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	server := p.startPlenum()
	for _, name := range slices.Sorted(maps.Keys(p.services)) {
		if strings.HasPrefix(name, "worker-") {
			p.runDependencies(name)
			p.container(name).start()
		}
	}
	runExample(server)

	p.runDependencies("prometheus")
	c := p.container("prometheus")
	for inside, outside := range c.mounts {
		if strings.HasSuffix(inside, "/prometheus.yaml") {
			write(t, outside, strings.ReplaceAll(c.relocate(read(t, outside)), "15s", "1s"))
		}
	}
	prometheus := startPrometheus(c)
	p.up("prometheus", "9090", prometheus.address)
	prometheus.awaitValue(`count(ALERTS{alertname="PlenumTasksRejected", alertstate="firing", team="team_b"})`, "1")
	checkGrafana(t, p.container("grafana"))

	// Each `docker compose up` runs the token services again.
	token := p.container("token-metrics").locate("/var/lib/plenum/token")
	first := read(t, token)
	if p.runDependencies("prometheus"); read(t, token) != first {
		t.Error("a good token was replaced")
	}
	metrics := "http://" + p.listening["plenum"]["8480"] + "/metrics"
	for _, lose := range []func(){
		func() { server.plenum("", "tokens", "revoke", "compose-metrics") },
		func() { must(t, os.Remove(token)) },
	} {
		old := read(t, token)
		lose()
		p.runDependencies("prometheus")
		if status(http.DefaultClient, metrics, read(t, token)) != http.StatusOK || status(http.DefaultClient, metrics, old) != http.StatusUnauthorized {
			t.Error("a lost token was not replaced")
		}
	}
}

func (p *project) startPlenum() *container {
	t := p.t
	node, port := startNATS(t, p.container("nats"))
	p.up("nats", port, node.Addr().String())
	database, err := url.Parse(testbed.Database(t))
	must(t, err)
	p.up("postgres", "5432", database.Host)

	// The test's Postgres has a login of its own, which takes the place of the right one alone.
	server, postgres := p.container("plenum"), p.services["postgres"].Environment
	server.env["AIRFLOW__PLENUM__DATABASE_URL"] = strings.NewReplacer(
		"//"+postgres["POSTGRES_USER"]+":"+postgres["POSTGRES_PASSWORD"]+"@", "//"+database.User.String()+"@",
		"/"+postgres["POSTGRES_DB"]+"?", database.Path+"?",
	).Replace(server.env["AIRFLOW__PLENUM__DATABASE_URL"])

	p.up("plenum", "8480", server.listen("8480"))
	server.start()
	check := p.services["plenum"].Healthcheck.Test
	server.await("its health check to pass", func() bool {
		return status(http.DefaultClient, server.relocate(check[len(check)-1]), "") == http.StatusOK
	})
	return server
}

// runDependencies runs the services that must have ended before this one starts.
func (p *project) runDependencies(name string) {
	for dependency, wait := range p.services[name].DependsOn {
		if wait.Condition == "service_completed_successfully" {
			c := p.container(dependency)
			output(p.t, c.command(c.argv...))
		}
	}
}

// checkGrafana follows what Grafana would be provisioned with.
func checkGrafana(t *testing.T, grafana *container) {
	const provisioning = "/etc/grafana/provisioning/"
	source := decode[struct{ Datasources []struct{ URL string } }](t, read(t, grafana.locate(provisioning+"datasources/plenum.yaml"))).Datasources[0]
	if got := status(http.DefaultClient, grafana.relocate(source.URL)+"/api/v1/labels", ""); got != http.StatusOK {
		t.Errorf("Grafana's data source answers %d", got)
	}
	provider := decode[struct {
		Providers []struct{ Options struct{ Path string } }
	}](t, read(t, grafana.locate(provisioning+"dashboards/plenum.yaml"))).Providers[0]
	for _, path := range []string{provider.Options.Path + "/plenum.json", grafana.env["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]} {
		if read(t, grafana.locate(path)) != read(t, deploy+"/grafana/plenum.json") {
			t.Errorf("Grafana's %s is not the dashboard", path)
		}
	}
}
