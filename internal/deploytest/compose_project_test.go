//go:build deploy

package deploytest

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
)

type service struct {
	Image               string
	Entrypoint, Command []string
	Environment         map[string]string
	Networks            map[string]any
	DependsOn           map[string]struct{ Condition string } `yaml:"depends_on"`
	Volumes             []struct{ Type, Source, Target string }
	Tmpfs               []string
	Healthcheck         struct{ Test []string }
	Ports               []struct {
		HostIP string `yaml:"host_ip"`
		Target string
	}
}

// project is the Compose file, in a copy of deploy that has a .env.
type project struct {
	t        *testing.T
	dir      string
	secrets  map[string]string
	services map[string]service
	volumes  string
	// listening has a loopback address for each port of the services that are up.
	listening map[string]map[string]string
}

func newProject(t *testing.T) *project {
	copied := t.TempDir()
	for _, folder := range []string{"compose", "example", "grafana", "nats", "prometheus"} {
		must(t, os.CopyFS(filepath.Join(copied, folder), os.DirFS(filepath.Join(deploy, folder))))
	}
	p := &project{t: t, dir: filepath.Join(copied, "compose"), volumes: t.TempDir(), listening: map[string]map[string]string{}}
	must(t, os.RemoveAll(p.dir+"/.env")) // The developer's own.
	run(t, p.dir+"/make-env", theImage(t).bin+"/plenum")
	p.secrets = variables(read(t, p.dir+"/.env"))
	model, err := p.load()
	must(t, err)
	p.services = decode[struct{ Services map[string]service }](t, model).Services
	return p
}

func (p *project) load() (string, error) {
	command := exec.Command("composeconfig")
	command.Dir = p.dir
	return try(command)
}

// container describes a service, which reaches those that are up on its networks.
func (p *project) container(name string) *container {
	service, c := p.services[name], newContainer(p.t, name)
	c.argv = slices.Concat(service.Entrypoint, service.Command)
	if service.Image == p.services["plenum"].Image {
		image := theImage(p.t)
		if maps.Copy(c.env, image.env); service.Entrypoint == nil {
			c.argv = slices.Concat(image.entrypoint, service.Command)
		}
		c.listen("8480")
	}
	maps.Copy(c.env, service.Environment)
	for _, volume := range service.Volumes {
		if volume.Type == "volume" {
			volume.Source = filepath.Join(p.volumes, volume.Source)
			must(p.t, os.MkdirAll(volume.Source, 0o700))
		}
		_, err := os.Stat(volume.Source)
		must(p.t, err)
		c.mounts[volume.Target] = volume.Source
	}
	for _, tmpfs := range service.Tmpfs {
		c.mounts[filepath.SplitList(tmpfs)[0]] = p.t.TempDir()
	}
	for other, ports := range p.listening {
		for port, address := range ports {
			if p.shareNetwork(name, other) {
				c.addresses[other+":"+port] = address
			}
		}
	}
	return c
}

func (p *project) shareNetwork(a, b string) bool {
	for network := range p.services[a].Networks {
		if _, found := p.services[b].Networks[network]; found {
			return true
		}
	}
	return false
}

func (p *project) up(name, port, address string) {
	p.listening[name] = map[string]string{port: address}
	for _, published := range p.services[name].Ports {
		if published.Target != port {
			p.t.Errorf("%s publishes port %s, and listens on %s", name, published.Target, port)
		}
	}
}
