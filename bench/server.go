package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// adminToken is for setting up. The measured clients have tokens of their own.
const adminToken = "the-benchmark's-admin-token"

// server is a plenum serve process.
type server struct {
	command *exec.Cmd
	exited  chan error
	dir     string
	url     string
}

// serve starts a replica, on its embedded NATS unless it is given another.
func (b *bench) serve(ctx context.Context, databaseURL, natsURL string) (*server, error) {
	dir, err := os.MkdirTemp("", "plenum-bench-")
	if err != nil {
		return nil, err
	}
	s := &server{dir: dir, exited: make(chan error, 1)}
	s.command = exec.Command(b.binary, "serve", "--data-dir", dir, "--listen", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0")
	s.command.Env = []string{
		"PLENUM_ADMIN_TOKEN=" + adminToken, "AIRFLOW__PLENUM__DATABASE_URL=" + databaseURL, "AIRFLOW__PLENUM__NATS_URL=" + natsURL,
		"AIRFLOW__PLENUM__LOG_LEVEL=error", "AIRFLOW__CORE__PARALLELISM=" + strconv.Itoa(slots),
	}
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
		return nil, errors.Join(err, s.stop())
	}
	return s, nil
}

func (s *server) stop() error {
	_ = s.command.Process.Signal(syscall.SIGTERM) // If it has exited, that is reported next.
	return errors.Join(<-s.exited, os.RemoveAll(s.dir))
}

func await(ctx context.Context, condition func() (bool, error)) error {
	for {
		if met, err := condition(); met || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// call posts a body as JSON, or with no body gets, and returns the answer.
func (s *server) call(ctx context.Context, path string, body any) ([]byte, error) {
	method, content := http.MethodGet, []byte(nil)
	if body != nil {
		method = http.MethodPost
		content, _ = json.Marshal(body) // Maps of strings and numbers always encode.
	}
	request, err := http.NewRequestWithContext(ctx, method, s.url+path, bytes.NewReader(content))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+adminToken)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s", path, answer)
	}
	return answer, err
}

// field is call, for one string in the answer.
func (s *server) field(ctx context.Context, path string, body any, name string) (string, error) {
	answer, err := s.call(ctx, path, body)
	if err != nil {
		return "", err
	}
	var fields map[string]any
	err = json.Unmarshal(answer, &fields)
	return fmt.Sprint(fields[name]), err
}

// awaitIntake waits until the ledger has all that was published.
func (s *server) awaitIntake(ctx context.Context) error {
	return await(ctx, func() (bool, error) {
		metrics, err := s.call(ctx, "/metrics", nil)
		return bytes.Contains(metrics, []byte("\nplenum_intake_lag_messages 0\n")), err
	})
}

// peakMegabytes is the most memory that the process has had resident.
func (s *server) peakMegabytes() (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.command.Process.Pid))
	match := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if match == nil {
		return 0, errors.Join(errors.New("peak memory is read from /proc, on Linux only"), err)
	}
	kibibytes, err := strconv.ParseFloat(string(match[1]), 64)
	return kibibytes * 1024 / 1e6, err
}
