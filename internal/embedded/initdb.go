package embedded

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// stagingPrefix names the folders that initdb works in. No server ever runs on
// one, so they hold no data and are the only folders here that may be erased.
const stagingPrefix = ".plenum-initdb-"

// create runs initdb in a staging folder and renames the result, so that an
// interrupted first start never leaves half a cluster.
func (c *cluster) create(ctx context.Context) error {
	c.removeStaging()
	defer c.removeStaging()
	staging, err := os.MkdirTemp(c.dir, stagingPrefix)
	if err != nil {
		return err
	}

	// The password is on the disk before the cluster that needs it.
	c.password = rand.Text()
	if err := errors.Join(c.writePassword(c.dir), c.writePassword(staging)); err != nil {
		return fmt.Errorf("write the password: %w", err)
	}
	if err := c.owner.handOver(staging); err != nil {
		return fmt.Errorf("give the cluster to an unprivileged user: %w", err)
	}
	if err := c.runInitdb(ctx, staging); err != nil {
		return fmt.Errorf("run initdb: %w", err)
	}

	// Rmdir removes an empty folder and nothing else, not even a link.
	if err := syscall.Rmdir(c.dataDir()); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("replace the empty %s: %w", c.dataDir(), err)
	}
	return renameDurably(filepath.Join(staging, clusterName), c.dataDir())
}

func (c *cluster) runInitdb(ctx context.Context, staging string) error {
	folder, err := os.Open(staging)
	if err != nil {
		return err
	}
	defer folder.Close()

	command := c.owner.command(c.binaries.program("initdb"),
		"--username="+superuser, "--auth=scram-sha-256", "--encoding=UTF8", "--locale=C")
	path := c.owner.share(command, folder)
	command.Args = append(command.Args,
		"--pgdata="+filepath.Join(path, clusterName), "--pwfile="+filepath.Join(path, passwordName))
	if c.settings["fsync"] == "off" {
		command.Args = append(command.Args, "--no-sync")
	}

	var complaints bytes.Buffer
	command.Stderr = &complaints
	if err := runProcess(ctx, command); err != nil {
		return withOutput(err, complaints.String())
	}
	return nil
}

func (c *cluster) writePassword(dir string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	return writeDurably(root, passwordName, strings.NewReader(c.password+"\n"), 0o600)
}

// removeStaging clears away staging folders, those of killed starts too. One
// that stays only takes up room, so failures are ignored.
func (c *cluster) removeStaging() {
	entries, _ := os.ReadDir(c.dir)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), stagingPrefix) {
			_ = os.RemoveAll(filepath.Join(c.dir, entry.Name()))
		}
	}
}
