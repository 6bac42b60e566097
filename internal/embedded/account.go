package embedded

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"strconv"
	"syscall"
)

// account is the user that Postgres's programs run as. The zero value is the
// user that Plenum runs as.
type account struct {
	credential *syscall.Credential
}

func isRoot() bool { return os.Geteuid() == 0 }

// chooseAccount picks an unprivileged user if Plenum runs as root, which
// Postgres refuses to do. A cluster stays with the user that owns it, even if a
// postgres user has been added to the machine since.
func chooseAccount(clusterDir string) (account, error) {
	if !isRoot() {
		return account{}, nil
	}
	if info, err := os.Stat(clusterDir); err == nil {
		if owner := ownerOf(info); owner.Uid != 0 {
			return account{credential: owner}, nil
		}
	}
	return lookupAccount("postgres", "nobody")
}

// lookupAccount returns the first of the named users that exists and is not root.
func lookupAccount(names ...string) (account, error) {
	for _, name := range names {
		found, err := user.Lookup(name)
		if err != nil {
			continue
		}
		// Signed, since nobody is -2 on macOS.
		userID, userErr := strconv.ParseInt(found.Uid, 10, 64)
		groupID, groupErr := strconv.ParseInt(found.Gid, 10, 64)
		if errors.Join(userErr, groupErr) == nil && userID != 0 {
			return account{credential: &syscall.Credential{Uid: uint32(userID), Gid: uint32(groupID)}}, nil
		}
	}
	return account{}, fmt.Errorf("root may not run Postgres, and none of the users %q exists: add one, or run Plenum as another user", names)
}

func ownerOf(info fs.FileInfo) *syscall.Credential {
	status := info.Sys().(*syscall.Stat_t)
	return &syscall.Credential{Uid: status.Uid, Gid: status.Gid}
}

func (a account) isOtherUser() bool { return a.credential != nil }

// command prepares a program to run as the account, in a process group of its own.
func (a account) command(program string, arguments ...string) *exec.Cmd {
	command := exec.Command(program, arguments...)
	command.Dir = "/" // Plenum's own working folder may be closed to the account.
	command.SysProcAttr = &syscall.SysProcAttr{Credential: a.credential, Setpgid: true}

	// Plenum's environment holds secrets, and perhaps PG* variables that are
	// meant for another server, so only what finds programs is passed on.
	command.Env = []string{"LC_ALL=C", "TZ=UTC"}
	for _, name := range []string{"PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"} {
		if value, found := os.LookupEnv(name); found {
			command.Env = append(command.Env, name+"="+value)
		}
	}
	return command
}

// handOver gives the account a folder of root's, with everything in it.
func (a account) handOver(dir string) error {
	if !a.isOtherUser() {
		return nil
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	if info, err := root.Stat("."); err != nil || ownerOf(info).Uid != 0 {
		return err
	}

	give := func(name string) error { return root.Lchown(name, int(a.credential.Uid), int(a.credential.Gid)) }
	err = fs.WalkDir(root.FS(), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		return give(name)
	})
	if err != nil {
		return err
	}
	// The folder itself goes last, so that an interrupted hand-over is redone.
	return give(".")
}

// share lets the command inherit an open folder, and returns the path by which
// the command reaches it.
func (a account) share(command *exec.Cmd, folder *os.File) string {
	command.ExtraFiles = []*os.File{folder}
	if a.isOtherUser() && hasDescriptorPaths {
		return "/proc/self/fd/3"
	}
	return folder.Name()
}
