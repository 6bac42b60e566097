package cli

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/plenum-dispatch/plenum/internal/testbed"
)

type withTestbed struct{ *testing.M }

func (m withTestbed) Run() int { return testbed.Main(m.M) }

func TestMain(m *testing.M) {
	testscript.Main(withTestbed{m}, map[string]func(){"plenum": func() { os.Exit(Main("v1.2.3")) }})
}

// TestScripts runs plenum as its users do, against servers that are processes of their own.
func TestScripts(t *testing.T) {
	helpers, err := filepath.Abs("testdata/bin")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script", RequireUniqueNames: true,
		Setup: func(env *testscript.Env) error {
			env.Values[testKey{}] = env.T()
			env.Setenv("PATH", helpers+string(filepath.ListSeparator)+env.Getenv("PATH"))
			env.Setenv("PLENUM_HOME", filepath.Join(env.WorkDir, "data"))
			// With these, no command can reach a server that its script did not start.
			env.Setenv("AIRFLOW__PLENUM__LISTEN", "127.0.0.1:0")
			env.Setenv("AIRFLOW__PLENUM__NATS_LISTEN", "127.0.0.1:0")
			// The race detector would add a second to every command.
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			// A Postgres that had to be downloaded is in the cache.
			if cache, err := os.UserCacheDir(); err == nil {
				env.Setenv("XDG_CACHE_HOME", cache)
			}
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"database": database, "status": status, "await": await, "until": until, "signal": sendSignal, "capture": capture, "agree": agree,
		},
	})
}
