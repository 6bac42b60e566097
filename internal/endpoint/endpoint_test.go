package endpoint

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const local = "http://127.0.0.1:9"

// sourcesWith has a data folder with a token file, and unless stopped the address of a running server.
func sourcesWith(t *testing.T, configuration string, stopped bool, environ ...string) *Sources {
	t.Helper()
	folder := t.TempDir()
	files := map[string]string{"airflow.cfg": configuration, "admin.token": "from-file\n", "server.url": local + "\n"}
	if stopped {
		delete(files, "server.url")
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return &Sources{Environ: append(environ, "PLENUM_HOME="+folder, "AIRFLOW_HOME="+folder)}
}

func TestFind(t *testing.T) {
	const configured = "[plenum]\ntoken = from-config\n"
	for name, test := range map[string]struct {
		configuration, urlFlag string
		tokenFlag              *string
		environ                []string
		stopped                bool
		url, token             string
	}{
		"the local server":           {token: "from-file"},
		"the default address":        {stopped: true, url: "http://127.0.0.1:8480", token: "from-file"},
		"every address, with TLS":    {stopped: true, configuration: "[plenum]\nlisten = 0.0.0.0:1\ntls_cert_file = c", url: "https://127.0.0.1:1", token: "from-file"},
		"a configured address":       {configuration: "[plenum]\nurl = 'http://localhost:2'", url: "http://localhost:2", token: "from-file"},
		"the variables":              {configuration: configured + "url = http://c", environ: []string{"PLENUM_URL=http://v", "PLENUM_TOKEN=v"}, url: "http://v", token: "v"},
		"the flags":                  {urlFlag: "http://f", tokenFlag: new("f"), environ: []string{"PLENUM_URL=http://v", "PLENUM_TOKEN=v"}, url: "http://f", token: "f"},
		"a configured token":         {configuration: configured, environ: []string{"PLENUM_ADMIN_TOKEN=admin"}, token: "from-config"},
		"the server's variable":      {environ: []string{"PLENUM_ADMIN_TOKEN=admin"}, token: "admin"},
		"an empty flag":              {tokenFlag: new(""), environ: []string{"PLENUM_TOKEN=v"}},
		"the file stays here":        {urlFlag: "https://plenum.example", url: "https://plenum.example"},
		"a name that looks local":    {urlFlag: "http://127.0.0.1@plenum.example", url: "http://127.0.0.1@plenum.example"},
		"a task":                     {configuration: configured, environ: []string{"PLENUM_TASK_TOKEN=task"}, token: "task"},
		"a task with no token":       {configuration: configured, environ: []string{"PLENUM_TASK_TOKEN=", "PLENUM_ADMIN_TOKEN=admin"}},
		"a task that brings its own": {environ: []string{"PLENUM_TASK_TOKEN=task", "PLENUM_TOKEN=v"}, token: "v"},
		"others' mistakes":           {configuration: "[core]\nexecutor = ;;\nfernet_key_cmd = false\n[plenum]\ndatabase_url_cmd = false", token: "from-file"},
		"a file that is not needed":  {configuration: "nonsense", environ: []string{"PLENUM_URL=" + local, "PLENUM_TOKEN=v"}, token: "v"},
	} {
		t.Run(name, func(t *testing.T) {
			sources := sourcesWith(t, test.configuration, test.stopped, test.environ...)
			sources.URL, sources.Token = test.urlFlag, test.tokenFlag
			found, err := Find(sources)
			if err != nil {
				t.Fatal(err)
			}
			if want := cmp.Or(test.url, local); found.URL != want || found.Token != test.token {
				t.Errorf("got %s with %q, want %s with %q", found.URL, found.Token, want, test.token)
			}
		})
	}
}

func TestFindRefuses(t *testing.T) {
	for configuration, want := range map[string]string{
		"[plenum]\nlisten = 127.0.0.1:0":  "no server is running",
		"[plenum]\nurl = me:secret@host":  "http://HOST:PORT",
		"[plenum]\ntoken_cmd = false":     "[plenum] token",
		"[plenum]\ntls_ca_file = missing": "TLS authority",
		"nonsense":                        "airflow.cfg:1",
	} {
		if _, err := Find(sourcesWith(t, configuration, true)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %v, want %q", configuration, err, want)
		}
	}
}

func TestBroker(t *testing.T) {
	remote, fromFile := &Endpoint{host: "plenum.example"}, &Endpoint{host: "::1", tokenFromFile: true}
	for _, test := range []struct {
		from        *Endpoint
		given, want string
	}{
		{remote, "nats://0.0.0.0:4222", "nats://plenum.example:4222"},
		{remote, "tls://[::]:1, b:2", "tls://plenum.example:1,nats://b:2"},
		{remote, "nats://[", ""},
		{fromFile, "nats://0.0.0.0:4222", "nats://[::1]:4222"},
		{fromFile, "nats://127.0.0.1:1,nats://broker.example:1", ""},
	} {
		if got, err := test.from.Broker(test.given); got.URL != test.want || (err != nil) != (test.want == "") {
			t.Errorf("%s: got %q, %v; want %q", test.given, got.URL, err, test.want)
		}
	}
}
