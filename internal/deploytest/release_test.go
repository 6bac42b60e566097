//go:build deploy

package deploytest

import (
	"errors"
	"io"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

const (
	chart         = deploy + "/helm/plenum"
	exampleValues = "--values=" + deploy + "/helm/example-values.yaml"
)

// release is the chart, rendered as "plenum" in the namespace "data".
type release struct {
	t               *testing.T
	manifest, notes string
	objects         []object
}

type object struct {
	Kind     string
	Metadata struct{ Name string }
	Data     map[string]string
	Spec     yaml.Node
}

type selector struct {
	MatchLabels map[string]string `yaml:"matchLabels"`
}

type keyRef struct{ Name, Key string }

type probe struct {
	HTTPGet struct{ Path, Port, Scheme string } `yaml:"httpGet"`
}

type deployment struct {
	Replicas int
	Selector selector
	Template struct {
		Metadata struct{ Labels, Annotations map[string]string }
		Spec     pod
	}
}

type pod struct {
	Grace           int `yaml:"terminationGracePeriodSeconds"`
	SecurityContext struct {
		RunAsNonRoot bool `yaml:"runAsNonRoot"`
		RunAsUser    int  `yaml:"runAsUser"`
	} `yaml:"securityContext"`
	Containers []podContainer
	Volumes    []struct {
		Name      string
		ConfigMap struct{ Name string } `yaml:"configMap"`
		Secret    struct {
			Name  string `yaml:"secretName"`
			Items []struct{ Key, Path string }
		}
	}
}

type podContainer struct {
	Image         string
	Command, Args []string
	Env           []struct {
		Name, Value string
		ValueFrom   struct {
			Secret keyRef `yaml:"secretKeyRef"`
		} `yaml:"valueFrom"`
	}
	Ports []struct {
		Name   string
		Number string `yaml:"containerPort"`
	}
	Mounts []struct {
		Name string
		Path string `yaml:"mountPath"`
	} `yaml:"volumeMounts"`
	Startup   probe `yaml:"startupProbe"`
	Liveness  probe `yaml:"livenessProbe"`
	Readiness probe `yaml:"readinessProbe"`
}

func helmInstall(flags ...string) *exec.Cmd {
	// Unlike helm template, this renders the notes too. It asks no cluster.
	return exec.Command("helm", slices.Concat([]string{"install", "plenum", chart, "--namespace=data", "--dry-run=client", "--output=yaml"}, flags)...)
}

func render(t *testing.T, flags ...string) *release {
	t.Helper()
	rendered := decode[struct {
		Manifest string
		Info     struct{ Notes string }
	}](t, output(t, helmInstall(flags...)))
	r := &release{t: t, manifest: rendered.Manifest, notes: rendered.Info.Notes}
	for documents := yaml.NewDecoder(strings.NewReader(r.manifest)); ; {
		var next object
		err := documents.Decode(&next)
		if errors.Is(err, io.EOF) {
			return r
		}
		must(t, err)
		r.objects = append(r.objects, next)
	}
}

func (r *release) names(kind string) (names []string) {
	for _, object := range r.objects {
		if object.Kind == kind {
			names = append(names, object.Metadata.Name)
		}
	}
	return names
}

func (r *release) object(kind, name string) object {
	r.t.Helper()
	at := slices.IndexFunc(r.objects, func(o object) bool { return o.Kind == kind && o.Metadata.Name == name })
	if at < 0 {
		r.t.Fatalf("the release has no %s %s", kind, name)
	}
	return r.objects[at]
}

func spec[T any](r *release, kind, name string) (value T) {
	r.t.Helper()
	node := r.object(kind, name).Spec
	must(r.t, node.Decode(&value))
	return value
}

// selected names the Deployments whose pods have these labels.
func (r *release) selected(labels map[string]string) []string {
	return slices.DeleteFunc(r.names("Deployment"), func(name string) bool {
		has := spec[deployment](r, "Deployment", name).Template.Metadata.Labels
		for key, value := range labels {
			if has[key] != value {
				return true
			}
		}
		return false
	})
}
