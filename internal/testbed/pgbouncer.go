package testbed

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

// The pool is small, so that clients really do share server connections.
const pgBouncerConfig = `[databases]
%[1]s = host=%[2]s port=%[3]d

[pgbouncer]
listen_addr = %[4]s
listen_port = %[5]s
unix_socket_dir =
auth_type = scram-sha-256
auth_file = %[6]s
pool_mode = transaction
default_pool_size = 4
max_client_conn = 300
server_login_retry = 1
log_connections = 0
log_disconnections = 0
log_stats = 0
`

// PgBouncer starts pgbouncer in transaction mode in front of the database, and
// returns the URL that goes through it.
func PgBouncer(t testing.TB, databaseURL string) string {
	t.Helper()
	program := findPgBouncer(t)
	upstream, err := pgconn.ParseConfig(databaseURL)
	must(t, "parse the database URL", err)
	pooled, err := url.Parse(databaseURL)
	must(t, "parse the database URL", err)
	pooled.Host = FreeAddress(t)

	// Not t.TempDir, whose parent is closed to the user that root hands over to.
	dir, err := os.MkdirTemp("", "plenum-pgbouncer-")
	must(t, "make a folder for pgbouncer", err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	configFile, usersFile := filepath.Join(dir, "pgbouncer.ini"), filepath.Join(dir, "users.txt")
	config := fmt.Sprintf(pgBouncerConfig, upstream.Database, upstream.Host, upstream.Port, pooled.Hostname(), pooled.Port(), usersFile)
	must(t, "write pgbouncer.ini", os.WriteFile(configFile, []byte(config), 0o600))
	must(t, "write users.txt", os.WriteFile(usersFile, fmt.Appendf(nil, "%q %q\n", upstream.User, upstream.Password), 0o600))

	command := exec.Command(program, configFile)
	if os.Geteuid() == 0 {
		runAsNobody(t, command, dir, configFile, usersFile)
	}
	process := startChild(t, command)
	t.Cleanup(process.kill)
	process.await(t, "pgbouncer listens", func() bool {
		connection, err := net.Dial("tcp", pooled.Host)
		return err == nil && connection.Close() == nil
	})
	return pooled.String()
}

func findPgBouncer(t testing.TB) string {
	t.Helper()
	for _, candidate := range []string{"pgbouncer", "/usr/sbin/pgbouncer"} {
		if program, err := exec.LookPath(candidate); err == nil {
			return program
		}
	}
	t.Fatal("this test needs pgbouncer: apt-get install pgbouncer, dnf install pgbouncer or brew install pgbouncer")
	return ""
}

// runAsNobody gives the command and its files to nobody, since pgbouncer
// refuses root. Its own --user would do, but cancels the parent death signal.
func runAsNobody(t testing.TB, command *exec.Cmd, paths ...string) {
	t.Helper()
	nobody, err := user.Lookup("nobody")
	must(t, "find an unprivileged user", err)
	userID, err := strconv.Atoi(nobody.Uid)
	must(t, "read nobody's user id", err)
	groupID, err := strconv.Atoi(nobody.Gid)
	must(t, "read nobody's group id", err)

	for _, path := range paths {
		must(t, "give a file to nobody", os.Chown(path, userID, groupID))
	}
	command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uint32(userID), Gid: uint32(groupID)}}
}
