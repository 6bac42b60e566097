package embedded

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
)

// This test is not parallel: it changes the umask, and it runs programs that it
// has just written, which another test's fork could keep busy.
func TestPostgresIsDownloadedOnce(t *testing.T) {
	machine := realBinaries(t)
	forward := func(program string) string {
		return fmt.Sprintf("#!/bin/sh\nexec '%s' \"$@\"\n", machine.program(program))
	}
	download, requests := serveArchive(t, buildArchive(t,
		archiveEntry{name: "bin/initdb", content: forward("initdb")},
		archiveEntry{name: "libexec/deep/postgres", content: forward("postgres")},
		archiveEntry{name: "bin/postgres", link: "../libexec/deep/postgres"},
	))
	download.release.majorVersion = machine.majorVersion
	options := PostgresOptions{Dir: t.TempDir(), source: &binarySource{download: download}}
	defer syscall.Umask(syscall.Umask(0o077))

	first := start(t, options)
	writeNote(t, first.URL())
	must(t, first.Stop())
	requireNote(t, start(t, options).URL())
	if got := requests.Load(); got != 1 {
		t.Errorf("the mirror was asked %d times", got)
	}
}

func TestSimultaneousStartsShareOneDownload(t *testing.T) {
	t.Parallel()
	download, requests := serveArchive(t, buildArchive(t, archiveEntry{name: "bin/postgres"}))
	leftover := filepath.Join(download.cacheDirs[0], download.release.folderName()+".partial", "bin", "leftover")
	writeFile(t, leftover, "from a killed download")

	var starts sync.WaitGroup
	for range 5 {
		starts.Go(func() {
			dir, err := download.ensure(t.Context(), discardLogger)
			if err != nil || !exists(filepath.Join(dir, "postgres")) || exists(filepath.Join(dir, "leftover")) {
				t.Errorf("%q is not the archive's content: %v", dir, err)
			}
		})
	}
	starts.Wait()
	if got := requests.Load(); got != 1 {
		t.Errorf("the mirror was asked %d times", got)
	}
}

func TestDownloadPassesOverAnUnusableCache(t *testing.T) {
	t.Parallel()
	download, _ := serveArchive(t, buildArchive(t, archiveEntry{name: "bin/postgres"}))
	file, usable := filepath.Join(t.TempDir(), "file"), download.cacheDirs[0]
	writeFile(t, file, "")
	download.cacheDirs = []string{filepath.Join(file, "cache"), usable}

	if dir, err := download.ensure(t.Context(), discardLogger); err != nil || !strings.HasPrefix(dir, usable) {
		t.Errorf("got %q and %v, want a folder in %s", dir, err, usable)
	}
}

func TestBadDownloadsLeaveNothingBehind(t *testing.T) {
	t.Parallel()
	good := archiveEntry{name: "bin/postgres"}
	for name, test := range map[string]struct {
		archive []byte
		change  func(*download)
		want    string
	}{
		"a wrong checksum": {
			archive: buildArchive(t, good),
			change:  func(d *download) { d.release.checksum = strings.Repeat("0", 64) },
			want:    "SHA-256 checksum",
		},
		"a mirror that lacks it": {
			change: func(d *download) { d.mirror = strings.Replace(d.mirror, "//", "//user:secret@", 1) + "elsewhere" },
			want:   "404 Not Found",
		},
		"a mirror that is no URL": {change: func(d *download) { d.mirror = "://user:secret@" }, want: mirrorVariable},
		"no archive":              {archive: []byte("<html>"), want: "not a valid zip file"},
		"a path that climbs out":  {archive: buildArchive(t, good, archiveEntry{name: "bin/../../escaped"}), want: "lies outside"},
		"a link that climbs out":  {archive: buildArchive(t, good, archiveEntry{name: "lib", link: ".."}), want: "links outside"},
		"an absolute link":        {archive: buildArchive(t, good, archiveEntry{name: "lib", link: t.TempDir()}), want: "links outside"},
		"links that climb out together": {
			archive: buildArchive(t,
				archiveEntry{name: "here", link: "."}, archiveEntry{name: "here/up", link: ".."}, archiveEntry{name: "up/escaped"}),
			want: "escapes",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			download, _ := serveArchive(t, test.archive)
			if test.change != nil {
				test.change(&download)
			}
			_, err := download.ensure(t.Context(), discardLogger)
			requireError(t, err, test.want)
			if strings.Contains(err.Error(), "secret") {
				t.Errorf("the mirror's password is quoted: %v", err)
			}

			cacheDir := download.cacheDirs[0]
			must(t, filepath.WalkDir(cacheDir, func(path string, _ fs.DirEntry, err error) error {
				if path != cacheDir && filepath.Ext(path) != ".lock" {
					t.Errorf("%s is left", path)
				}
				return err
			}))
		})
	}
}

func TestMirrorComesFromTheEnvironment(t *testing.T) {
	const mirror = "http://127.0.0.1/mirror"
	t.Setenv(mirrorVariable, mirror)
	if got := defaultSource(t.Context(), t.TempDir()).download.mirror; got != mirror {
		t.Errorf("the mirror is %q", got)
	}
}

func TestTheDefaultMirrorIsAnAddress(t *testing.T) {
	if mirror := defaultMirror(); !strings.HasPrefix(mirror, "https://") {
		t.Errorf("embedded-postgres no longer keeps it where we look: got %q", mirror)
	}
}
