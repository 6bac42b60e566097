package embedded

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
)

// fakeInstall is a folder whose postgres runs the script.
func fakeInstall(t *testing.T, script string) string {
	t.Helper()
	dir := openTempDir(t)
	for _, name := range []string{"postgres", "initdb"} {
		writeProgram(t, filepath.Join(dir, name), []byte("#!/bin/sh\n"+script+"\n"))
	}
	return dir
}

func TestLocateChoosesAmongInstallations(t *testing.T) {
	t.Parallel()
	installs := map[string]string{
		"13":        fakeInstall(t, "echo 'postgres (PostgreSQL) 13.9'"),
		"15":        fakeInstall(t, "echo 'postgres (PostgreSQL) 15.4 (Debian 15.4-1)'"),
		"17":        fakeInstall(t, "echo 'postgres (PostgreSQL) 17beta1'"),
		"broken":    fakeInstall(t, "echo 'postgres (PostgreSQL) 20.1'; exit 127"),
		"unrelated": fakeInstall(t, "echo hello"),
		"no initdb": fakeInstall(t, "echo 'postgres (PostgreSQL) 21.1'"),
	}
	must(t, os.Remove(filepath.Join(installs["no initdb"], "initdb")))

	for name, test := range map[string]struct {
		installed     []string
		majorVersion  int
		want, wantErr string
	}{
		"the newest for a new cluster": {installed: []string{"13", "17", "15"}, want: "17"},
		"the cluster's own version":    {installed: []string{"17", "15"}, majorVersion: 15, want: "15"},
		"only one that works":          {installed: []string{"broken", "unrelated", "no initdb", "15"}, want: "15"},
		"never another version":        {installed: []string{"15", "17"}, majorVersion: 16, wantErr: "install Postgres 16"},
		"a download if all are old":    {installed: []string{"13"}, wantErr: "there is no build for plan9/mips"},
		"a download of that version":   {installed: []string{"17"}, majorVersion: 18, wantErr: "there is no build for plan9/mips"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			source := binarySource{download: download{release: release{majorVersion: 18, platform: "plan9/mips"}}}
			for _, install := range test.installed {
				source.installDirs = append(source.installDirs, installs[install])
			}
			found, err := source.locate(t.Context(), test.majorVersion, postgresAccount(t), discardLogger)
			if test.wantErr != "" {
				requireError(t, err, test.wantErr)
			} else if err != nil || found.dir != installs[test.want] {
				t.Errorf("got %+v and %v, want Postgres %s", found, err, test.want)
			}
		})
	}
}

func TestFindInstallDirsFollowsLinksAndPgConfig(t *testing.T) {
	linked, configured, path := fakeInstall(t, ""), fakeInstall(t, ""), t.TempDir()
	must(t, os.Symlink(filepath.Join(linked, "postgres"), filepath.Join(path, "postgres")))
	writeProgram(t, filepath.Join(path, "pg_config"), []byte("#!/bin/sh\necho "+configured+"\n"))
	t.Setenv("PATH", path)

	found := findInstallDirs(t.Context())
	for _, dir := range []string{linked, configured} {
		resolved, err := filepath.EvalSymlinks(dir)
		must(t, err)
		if !slices.Contains(found, resolved) {
			t.Errorf("%s is not among %q", resolved, found)
		}
	}
}
