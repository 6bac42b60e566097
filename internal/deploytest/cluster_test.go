//go:build deploy

package deploytest

import (
	"maps"
	"net/http"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/plenum-dispatch/plenum/internal/secrets"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// cluster runs a release's pods as processes, beside Postgres and NATS.
type cluster struct {
	*release
	secrets   map[string]map[string]string
	addresses map[string]string
	client    *http.Client
	nats      *server.Server

	replicas []*container
	// pods has each replica's address, and postgres its own way to the database.
	pods     []string
	postgres []*testbed.TCPProxy
	// database is a URL that goes through no proxy.
	database string
}

// install makes the Secrets that docs/deployment.md asks for, starts the
// replicas, and follows the chart's notes.
func install(t *testing.T, flags ...string) *cluster {
	k := &cluster{release: render(t, flags...), secrets: map[string]map[string]string{}, addresses: map[string]string{}}
	k.secrets["plenum-tls"], k.client = newCertificate(t, "localhost", "plenum.data.svc")

	keys := variables(run(t, theImage(t).bin+"/plenum", "config", "nats-keys"))
	scheme := k.startNATS(keys["NATS_CALLOUT_ISSUER"])
	database, err := url.Parse(testbed.Database(t))
	must(t, err)
	k.secrets["plenum"] = map[string]string{
		"database-url": strings.Replace(database.String(), database.Host, "postgres:5432", 1),
		"nats-url":     scheme + "://plenum:plenum-password@nats:4222", "nats-system-url": scheme + "://plenum-system:system-password@nats:4222",
		"nats-callout-seed": keys["AIRFLOW__PLENUM__NATS_CALLOUT_SEED"], "fernet-key": secrets.NewKey(), "admin-token": secrets.NewKey(),
	}
	k.database = database.String()
	k.startReplicas(database.Host)
	k.followNotes()
	return k
}

// startNATS uses TLS if the release has an authority to trust.
func (k *cluster) startNATS(issuer string) (scheme string) {
	c, dir := newContainer(k.t, "nats"), k.t.TempDir()
	c.mounts = map[string]string{"/etc/nats": dir, "/var/lib/nats": k.t.TempDir()}
	c.env = map[string]string{"NATS_PLENUM_PASSWORD": "plenum-password", "NATS_SYSTEM_PASSWORD": "system-password", "NATS_CALLOUT_ISSUER": issuer}
	write(k.t, dir+"/nats.conf", read(k.t, deploy+"/nats/nats.conf"))
	c.argv, scheme = []string{"--config=/etc/nats/nats.conf"}, "nats"
	if strings.Contains(k.manifest, "TLS_CA_FILE") {
		write(k.t, dir+"/tls.pem", k.secrets["plenum-tls"]["tls.crt"]+k.secrets["plenum-tls"]["tls.key"])
		c.argv, scheme = append(c.argv, "--tls", "--tlscert=/etc/nats/tls.pem", "--tlskey=/etc/nats/tls.pem"), "tls"
	}
	k.nats, _ = startNATS(k.t, c)
	k.addresses["nats:4222"] = strings.Replace(k.nats.Addr().String(), "127.0.0.1", "localhost", 1)
	return scheme
}

func (k *cluster) startReplicas(database string) {
	service := spec[struct {
		Selector map[string]string
		Ports    []struct {
			Port   string
			Target string `yaml:"targetPort"`
		}
	}](k.release, "Service", "plenum")
	servers := k.only(service.Selector)
	described := servers.Template.Spec.Containers[0]
	for range servers.Replicas {
		replica, proxy := k.container("plenum"), testbed.Proxy(k.t, database)
		replica.addresses["postgres:5432"] = proxy.Addr()
		k.replicas, k.postgres = append(k.replicas, replica), append(k.postgres, proxy)
		k.pods = append(k.pods, replica.listen(k.port(described, service.Ports[0].Target)))
	}
	// The Service always picks the first.
	k.addresses["plenum.data.svc:"+service.Ports[0].Port], k.addresses["second.pod:8480"] = k.pods[0], k.pods[1]
	for _, replica := range k.replicas {
		maps.Copy(replica.addresses, k.addresses)
		replica.start()
	}
	for i, replica := range k.replicas {
		for _, probe := range []probe{described.Startup, described.Liveness, described.Readiness} {
			replica.await(probe.HTTPGet.Path+" to answer", func() bool { return k.passes(i, probe) })
		}
	}
}

// only returns the replicas' Deployment, which must be all that the labels select.
func (k *cluster) only(labels map[string]string) deployment {
	k.t.Helper()
	if got := k.selected(labels); !slices.Equal(got, []string{"plenum"}) {
		k.t.Fatalf("%v selects the pods of %v", labels, got)
	}
	return spec[deployment](k.release, "Deployment", "plenum")
}

func (k *cluster) port(described podContainer, name string) string {
	k.t.Helper()
	for _, port := range described.Ports {
		if port.Name == name {
			return port.Number
		}
	}
	k.t.Fatalf("the container has no port %q", name)
	return ""
}

func (k *cluster) passes(replica int, probe probe) bool {
	k.port(spec[deployment](k.release, "Deployment", "plenum").Template.Spec.Containers[0], probe.HTTPGet.Port)
	return status(k.client, strings.ToLower(probe.HTTPGet.Scheme)+"://"+k.pods[replica]+probe.HTTPGet.Path, "") == http.StatusOK
}

var tokenStep = regexp.MustCompile(`exec deploy/plenum -- plenum (.*)\) &&\n.* create secret generic (\S+) --from-file=(\w+)=`)

func (k *cluster) followNotes() {
	for _, step := range tokenStep.FindAllStringSubmatch(k.notes, -1) {
		k.secrets[step[2]] = map[string]string{step[3]: strings.TrimSpace(k.replicas[0].plenum("", strings.Fields(step[1])...))}
	}
}

// startWorkers starts one pod of each Deployment of workers.
func (k *cluster) startWorkers() map[string]*container {
	workers := map[string]*container{}
	for _, name := range k.names("Deployment") {
		if name != "plenum" {
			workers[name] = k.container(name)
			workers[name].listen("8480") // The image's variables name it.
			workers[name].start()
		}
	}
	return workers
}

func (k *cluster) secret(ref keyRef) string {
	k.t.Helper()
	value, found := k.secrets[ref.Name][ref.Key]
	if !found {
		k.t.Fatalf("there is no Secret %s with the key %s", ref.Name, ref.Key)
	}
	return value
}

// container describes a new pod of a Deployment.
func (k *cluster) container(name string) *container {
	pod, c := spec[deployment](k.release, "Deployment", name).Template.Spec, newContainer(k.t, name)
	described := pod.Containers[0]
	c.argv, c.env, c.addresses = slices.Concat(described.Command, described.Args), maps.Clone(theImage(k.t).env), maps.Clone(k.addresses)
	for _, variable := range described.Env {
		if c.env[variable.Name] = variable.Value; variable.ValueFrom.Secret.Name != "" {
			c.env[variable.Name] = k.secret(variable.ValueFrom.Secret)
		}
	}
	volumes := map[string]string{}
	for _, volume := range pod.Volumes {
		files := k.secrets[volume.Secret.Name]
		if volume.ConfigMap.Name != "" {
			files = k.object("ConfigMap", volume.ConfigMap.Name).Data
		}
		if volume.Secret.Items != nil {
			files = map[string]string{}
			for _, item := range volume.Secret.Items {
				files[item.Path] = k.secret(keyRef{volume.Secret.Name, item.Key})
			}
		}
		volumes[volume.Name] = k.t.TempDir()
		for file, content := range files {
			write(k.t, filepath.Join(volumes[volume.Name], file), content)
		}
	}
	for _, mount := range described.Mounts {
		if c.mounts[mount.Path] = volumes[mount.Name]; volumes[mount.Name] == "" {
			k.t.Fatalf("%s mounts %s, which is no volume", name, mount.Name)
		}
	}
	return c
}
