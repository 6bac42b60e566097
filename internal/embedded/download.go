package embedded

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

const (
	downloadTimeout = 15 * time.Minute

	// maxArchiveSize bounds what a broken mirror can make Plenum hold in memory.
	maxArchiveSize = 256 << 20
)

// download fetches a release of Postgres into a cache that every Plenum of
// this user shares.
type download struct {
	release release
	mirror  string

	// cacheDirs are tried in order, and the first that is usable is used.
	cacheDirs []string
}

// defaultCacheDirs ends, for a user whose home may be missing or read-only,
// with a folder beside the data.
func defaultCacheDirs(postgresDir string) []string {
	if isRoot() {
		// Postgres resolves the real path of its binaries, so they cannot lie
		// under a folder that is closed to its account, as root's home is.
		return []string{"/var/cache/plenum"}
	}
	besideData := filepath.Join(postgresDir, "binaries")
	if dir, err := os.UserCacheDir(); err == nil {
		return []string{filepath.Join(dir, "plenum"), besideData}
	}
	return []string{besideData}
}

// ensure returns the folder of the release's programs, and fetches the release
// if no cache has it.
func (d download) ensure(ctx context.Context, logger *slog.Logger) (string, error) {
	if d.release.checksum == "" {
		return "", fmt.Errorf("there is no build for %s", d.release.platform)
	}
	for _, cacheDir := range d.cacheDirs {
		if target := filepath.Join(cacheDir, d.release.folderName()); exists(target) {
			return filepath.Join(target, "bin"), nil
		}
	}
	target, unlock, err := d.lockCache(ctx)
	if err != nil {
		return "", err
	}
	defer unlock()

	if !exists(target) { // Whoever held the lock before may have done the work.
		logger.Info("downloading Postgres, this once", "version", d.release.version, "dir", target)
		archive, err := d.fetch(ctx)
		if err != nil {
			return "", err
		}
		if err := install(ctx, archive, target); err != nil {
			return "", fmt.Errorf("unpack Postgres into %s: %w", target, err)
		}
	}
	return filepath.Join(target, "bin"), nil
}

// lockCache claims the release's place in the first cache that can be written.
func (d download) lockCache(ctx context.Context) (target string, unlock func(), err error) {
	var failures []error
	for _, cacheDir := range d.cacheDirs {
		target = filepath.Join(cacheDir, d.release.folderName())
		lock := flock.New(target + ".lock")
		if err = makeOpenDir(cacheDir); err == nil {
			_, err = lock.TryLockContext(ctx, pollInterval)
		}
		if err == nil {
			return target, func() { _ = lock.Unlock() }, nil
		}
		failures = append(failures, err)
	}
	return "", nil, fmt.Errorf("open the cache folder: %w", errors.Join(failures...))
}

// fetch returns the release's archive, verified.
func (d download) fetch(ctx context.Context) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, downloadTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, d.release.url(d.mirror), nil)
	if err != nil {
		return nil, fmt.Errorf("%s is not a URL", mirrorVariable) // The error would quote any password in it.
	}
	request.Close = true
	address := request.URL.Redacted()

	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, fmt.Errorf("%w (%s names another mirror)", err, mirrorVariable)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("get %s: %s", address, response.Status)
	}

	var archive bytes.Buffer
	hash := sha256.New()
	if _, err := io.Copy(io.MultiWriter(&archive, hash), io.LimitReader(response.Body, maxArchiveSize)); err != nil {
		return nil, fmt.Errorf("get %s: %w", address, err)
	}
	if checksum := hex.EncodeToString(hash.Sum(nil)); checksum != d.release.checksum {
		return nil, fmt.Errorf("%s has the SHA-256 checksum %s, not %s", address, checksum, d.release.checksum)
	}
	return archive.Bytes(), nil
}

// makeOpenDir makes a folder that Postgres's account can enter, whatever the
// umask. One that exists keeps its permissions.
func makeOpenDir(dir string) error {
	if exists(dir) {
		return nil
	}
	if err := os.MkdirAll(dir, openMode); err != nil {
		return err
	}
	return os.Chmod(dir, openMode)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
