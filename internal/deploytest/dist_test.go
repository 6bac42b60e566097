//go:build deploy

package deploytest

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func TestAnArchiveHasAllThatARunNeeds(t *testing.T) {
	t.Parallel()
	theImage(t) // The same packages, which are then not compiled twice at once.
	dir := t.TempDir()
	command := exec.Command("deploy/make-dist", dir, runtime.GOOS+"/"+runtime.GOARCH)
	command.Dir, command.Env = repository, append(os.Environ(), "VERSION="+testVersion, "COMMIT="+testCommit)
	output(t, command)

	name := "plenum_" + testVersion + "_" + runtime.GOOS + "_" + runtime.GOARCH
	root := filepath.Join(dir, name)
	want := fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256([]byte(read(t, root+".tar.gz"))), name)
	if got := read(t, dir+"/SHA256SUMS"); got != want {
		t.Errorf("SHA256SUMS has %q, want %q", got, want)
	}

	run(t, "tar", "-xzf", root+".tar.gz", "-C", dir)
	if got := run(t, root+"/plenum", "version"); !strings.HasPrefix(got, wantVersion) {
		t.Errorf("plenum version says:\n%s", got)
	}
	run(t, root+"/plenum", "config", "check", "--config", root+"/deploy/example/airflow.cfg", "--catalog", root+"/deploy/example/catalog.yaml")
	run(t, "helm", "lint", "--strict", root+"/deploy/helm/plenum", "--values", root+"/deploy/helm/example-values.yaml")
	for file, text := range map[string]string{
		"LICENSE": "Apache License", "THIRD_PARTY_LICENSES": "github.com/jackc/pgx/v5: LICENSE", "docs/alerts.md": "PlenumDown",
		"executors/airflow/pyproject.toml": "plenum-airflow", "executors/airflow/src/plenum_airflow/bus.py": "NATS",
	} {
		if !strings.Contains(read(t, filepath.Join(root, file)), text) {
			t.Errorf("%s lacks %q", file, text)
		}
	}
	must(t, filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if extension := filepath.Ext(path); extension == ".go" || extension == ".env" {
			t.Errorf("the archive has %s", path)
		}
		return err
	}))
}
