package embedded

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/ulikunitz/xz"
)

// archiveEntry is a program with that content, or a link if link is set.
type archiveEntry struct{ name, content, link string }

func buildArchive(t *testing.T, entries ...archiveEntry) []byte {
	t.Helper()
	var archive bytes.Buffer
	jar := zip.NewWriter(&archive)
	_, err := jar.Create("META-INF/MANIFEST.MF")
	must(t, err)
	member, err := jar.Create("postgres-test.txz")
	must(t, err)
	compressor, err := xz.NewWriter(member)
	must(t, err)

	files := tar.NewWriter(compressor)
	for _, entry := range entries {
		header := &tar.Header{Typeflag: tar.TypeReg, Name: entry.name, Mode: 0o700, Size: int64(len(entry.content))}
		if entry.link != "" {
			header.Typeflag, header.Linkname = tar.TypeSymlink, entry.link
		}
		must(t, files.WriteHeader(header))
		_, err := files.Write([]byte(entry.content))
		must(t, err)
	}
	must(t, errors.Join(files.Close(), compressor.Close(), jar.Close()))
	return archive.Bytes()
}

// serveArchive starts a mirror, and returns a download from it into a new cache.
func serveArchive(t *testing.T, archive []byte) (_ download, requests *atomic.Int64) {
	t.Helper()
	const path = "/io/zonky/test/postgres/embedded-postgres-binaries-test/18.0.0/embedded-postgres-binaries-test-18.0.0.jar"
	requests = new(atomic.Int64)
	routes := http.NewServeMux()
	routes.HandleFunc("GET "+path, func(response http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		_, _ = response.Write(archive)
	})
	mirror := httptest.NewServer(routes)
	t.Cleanup(mirror.Close)

	return download{
		release:   release{majorVersion: 18, version: "18.0.0", platform: "test", checksum: fmt.Sprintf("%x", sha256.Sum256(archive))},
		mirror:    mirror.URL + "/",
		cacheDirs: []string{filepath.Join(openTempDir(t), "cache")},
	}, requests
}
