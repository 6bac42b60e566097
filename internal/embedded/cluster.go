package embedded

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

const (
	clusterName  = "cluster"
	passwordName = "password"
	logName      = "postgres.log"

	superuser = "plenum"
	loopback  = "127.0.0.1"
)

// cluster is a Postgres data folder, with all that it takes to run it.
type cluster struct {
	dir      string // [PostgresOptions.Dir], made absolute
	owner    account
	binaries binaries
	password string
	settings map[string]string
}

func (c *cluster) dataDir() string { return filepath.Join(c.dir, clusterName) }

func (c *cluster) url(port int) string {
	address := url.URL{
		Scheme:   "postgres",
		User:     url.UserPassword(superuser, c.password),
		Host:     net.JoinHostPort(loopback, strconv.Itoa(port)),
		Path:     "postgres",
		RawQuery: "sslmode=disable",
	}
	return address.String()
}

// prepare makes the cluster ready to launch, and creates it if there is none.
// It changes nothing in a folder that it refuses.
func (c *cluster) prepare(ctx context.Context, source *binarySource, logger *slog.Logger) error {
	majorVersion, err := readMajorVersion(c.dataDir())
	if err != nil {
		return err
	}
	if c.owner, err = chooseAccount(c.dataDir()); err != nil {
		return err
	}
	if c.binaries, err = source.locate(ctx, majorVersion, c.owner, logger); err != nil {
		return err
	}
	if majorVersion == anyMajorVersion {
		logger.Debug("creating the cluster", "dir", c.dataDir(), "binaries", c.binaries.dir)
		return c.create(ctx)
	}
	return c.adopt()
}

// adopt takes up an existing cluster. Postgres insists on a private folder of
// its own, which a restored copy or a remounted volume may no longer be.
func (c *cluster) adopt() error {
	password, err := os.ReadFile(filepath.Join(c.dir, passwordName))
	if err != nil {
		return fmt.Errorf("read the password of the existing cluster: %w", err)
	}
	c.password = strings.TrimSpace(string(password))

	if err := c.owner.handOver(c.dataDir()); err != nil {
		return fmt.Errorf("give the cluster to an unprivileged user: %w", err)
	}
	return os.Chmod(c.dataDir(), 0o700)
}

// readMajorVersion returns the version that made the cluster, or
// anyMajorVersion if the folder is missing or empty.
func readMajorVersion(dataDir string) (int, error) {
	entries, err := os.ReadDir(dataDir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return 0, err
	}
	if len(entries) == 0 {
		return anyMajorVersion, nil
	}

	content, err := os.ReadFile(filepath.Join(dataDir, "PG_VERSION"))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return 0, err
	}
	major, _, _ := strings.Cut(strings.TrimSpace(string(content)), ".") // Before 10, versions had two parts.
	version, err := strconv.Atoi(major)
	if err != nil || version <= 0 {
		return 0, fmt.Errorf("%s is not empty and is not a Postgres cluster, since it has no valid PG_VERSION: "+
			"move it away, or choose another folder with --data-dir", dataDir)
	}
	return version, nil
}
