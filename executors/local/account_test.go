//go:build unix

package local

import (
	"os"
	"os/user"
	"slices"
	"strings"
	"testing"
)

func TestRunAs(t *testing.T) {
	daemon, err := user.Lookup("daemon")
	if err != nil {
		t.Fatal(err)
	}
	groups, err := daemon.GroupIds()
	if err != nil {
		t.Fatal(err)
	}
	known := []string{daemon.Uid, daemon.Gid, strings.Join(groups, " "), daemon.HomeDir + " daemon daemon"}
	for runAs, want := range map[string][]string{
		"daemon":   known,
		daemon.Uid: known,
		"54321":    {"54321", "54321", "54321", "/ 54321 54321"},
	} {
		t.Run(runAs, func(t *testing.T) {
			config := Config{RunAs: runAs}
			if os.Geteuid() != 0 {
				_, err := New(config)
				wantError(t, err, "only root can change user")
				return
			}
			got := printed(t, config, taskOf(script(`id -u; id -g; id -G; echo $HOME $USER $LOGNAME >/dev/stderr`)...))
			if !slices.Equal(got, want) {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}

func TestRunAsIsRefusedClearly(t *testing.T) {
	_, err := findAccount("daemon", 1000)
	wantError(t, err, "only root can change user, and this worker has uid 1000")
	_, err = findAccount("no-such-user", 0)
	wantError(t, err, "there is no such user")
}
