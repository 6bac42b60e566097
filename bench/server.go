package main

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// server is a plenum serve process.
type server struct {
	command *exec.Cmd
	exited  chan error
	dir     string
	url     string
}

// serve starts a replica, on its embedded NATS unless the layout gives another.
func (b *bench) serve(ctx context.Context, plan layout) (*server, error) {
	dir, err := os.MkdirTemp("", "plenum-bench-")
	if err != nil {
		return nil, err
	}
	// The catalog is applied at the start, because a team must exist before it can have an executor.
	catalogFile := filepath.Join(dir, "catalog.json")
	catalog, _ := json.Marshal(plan.catalog()) // Maps of strings and numbers always encode.
	if err := os.WriteFile(catalogFile, catalog, 0o600); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	s := &server{dir: dir, exited: make(chan error, 1)}
	s.command = exec.Command(b.binary, "serve", "--data-dir", dir, "--apply", catalogFile,
		"--listen", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0")
	s.command.Env = append(plan.environment(), "PLENUM_ADMIN_TOKEN="+adminToken)
	s.command.Stderr = os.Stderr
	if err := s.command.Start(); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	go func() { s.exited <- s.command.Wait() }()
	err = await(ctx, func() (bool, error) {
		if len(s.exited) > 0 {
			return false, errors.New("plenum serve has exited")
		}
		address, err := os.ReadFile(filepath.Join(dir, "server.url"))
		s.url = strings.TrimSpace(string(address))
		return err == nil, nil
	})
	if err != nil {
		return nil, errors.Join(err, b.stop(s))
	}
	return s, nil
}

// stop ends a server. One that is stuck in work which a run gave up on is killed.
func (b *bench) stop(s *server) (err error) {
	const timeout = 20 * time.Second
	_ = s.command.Process.Signal(syscall.SIGTERM) // If it has exited, that is reported next.
	select {
	case err = <-s.exited:
	case <-time.After(timeout):
		b.logf("killed plenum serve, which had not stopped after %v", timeout)
		if err = s.command.Process.Kill(); err == nil {
			<-s.exited //nolint:errcheck // It says only that the process was killed.
		}
	}
	return errors.Join(err, os.RemoveAll(s.dir))
}
