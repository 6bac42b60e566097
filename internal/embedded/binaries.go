package embedded

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	oldestMajorVersion = 14

	// anyMajorVersion is what a cluster that does not exist yet needs.
	anyMajorVersion = 0
)

// installPatterns are where package managers put Postgres, often off the PATH.
var installPatterns = []string{
	"/usr/lib/postgresql/*/bin",                          // Debian, Ubuntu
	"/usr/pgsql-*/bin",                                   // RHEL and its relatives
	"/usr/libexec/postgresql*",                           // Alpine
	"/usr/local/pgsql/bin",                               // built from source
	"/opt/homebrew/opt/postgresql*/bin",                  // Homebrew on Apple silicon
	"/usr/local/opt/postgresql*/bin",                     // Homebrew on Intel
	"/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",     // Homebrew on Linux
	"/Applications/Postgres.app/Contents/Versions/*/bin", // Postgres.app
}

var versionPattern = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

// binaries is a folder with a postgres and an initdb that are known to run.
type binaries struct {
	dir          string
	majorVersion int
}

func (b binaries) program(name string) string { return filepath.Join(b.dir, name) }

// binarySource says where binaries may come from.
type binarySource struct {
	installDirs []string
	download    download
}

// locate returns binaries of the major version that the account can run: the
// newest installed ones that fit, else downloaded ones.
func (s *binarySource) locate(ctx context.Context, majorVersion int, owner account, logger *slog.Logger) (binaries, error) {
	if majorVersion != anyMajorVersion && majorVersion < oldestMajorVersion {
		return binaries{}, fmt.Errorf("the cluster was made by Postgres %d, and Plenum needs %d or later: upgrade it with pg_upgrade",
			majorVersion, oldestMajorVersion)
	}
	fits := func(candidate int) bool {
		return candidate >= oldestMajorVersion && (majorVersion == anyMajorVersion || candidate == majorVersion)
	}

	var newest binaries
	for _, dir := range s.installDirs {
		found, err := probe(ctx, dir, owner)
		switch {
		case ctx.Err() != nil:
			return binaries{}, context.Cause(ctx)
		case err != nil:
			logger.Debug("passing over a Postgres that does not run", "dir", dir, "error", err)
		case fits(found.majorVersion) && found.majorVersion > newest.majorVersion:
			newest = found
		}
	}
	if newest.dir != "" {
		return newest, nil
	}

	if !fits(s.download.release.majorVersion) {
		return binaries{}, fmt.Errorf("the cluster was made by Postgres %d, which is not installed, and Plenum can download only %d: "+
			"install Postgres %[1]d; the data is untouched", majorVersion, s.download.release.majorVersion)
	}
	const advice = "install Postgres, or give Plenum a database with --database-url"
	dir, err := s.download.ensure(ctx, logger)
	if err != nil {
		return binaries{}, fmt.Errorf("no suitable Postgres is installed, and the download failed (%s): %w", advice, err)
	}
	found, err := probe(ctx, dir, owner)
	if err != nil {
		return binaries{}, fmt.Errorf("the downloaded Postgres in %s does not run here (%s): %w", dir, advice, err)
	}
	return found, nil
}

// probe asks for the version as the account, which also shows that the account
// can reach the binaries and that their libraries are there.
func probe(ctx context.Context, dir string, owner account) (binaries, error) {
	found := binaries{dir: dir}
	if _, err := os.Stat(found.program("initdb")); err != nil {
		return binaries{}, err
	}
	var output bytes.Buffer
	command := owner.command(found.program("postgres"), "--version")
	command.Stdout, command.Stderr = &output, &output
	if err := runProcess(ctx, command); err != nil {
		return binaries{}, withOutput(err, output.String())
	}
	match := versionPattern.FindStringSubmatch(output.String())
	if match == nil {
		return binaries{}, fmt.Errorf("postgres --version printed %q", output.String())
	}
	var err error
	found.majorVersion, err = strconv.Atoi(match[1])
	return found, err
}

// findInstallDirs lists, once each, the folders on this machine that hold a
// Postgres server.
func findInstallDirs(ctx context.Context) []string {
	candidates := filepath.SplitList(os.Getenv("PATH"))
	if output, err := exec.CommandContext(ctx, "pg_config", "--bindir").Output(); err == nil {
		candidates = append(candidates, strings.TrimSpace(string(output)))
	}
	for _, pattern := range installPatterns {
		matches, _ := filepath.Glob(pattern) // Its only error is a malformed pattern.
		candidates = append(candidates, matches...)
	}

	var dirs []string
	for _, candidate := range candidates {
		// A link on the PATH leads to the folder that has initdb as well.
		program, err := filepath.EvalSymlinks(filepath.Join(candidate, "postgres"))
		if dir := filepath.Dir(program); err == nil && filepath.IsAbs(dir) && !slices.Contains(dirs, dir) {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}
