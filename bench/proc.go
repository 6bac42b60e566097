package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
)

// ticksPerSecond is the unit of CPU time in /proc, which Linux fixes whatever its own timer is.
const ticksPerSecond = 100

var errPostgresNotLocal = errors.New("the processes of Postgres are not in this machine's /proc")

// process is what /proc/PID/stat says of a process.
type process struct {
	name   string
	parent int
	// ticks are its own CPU time, and exitedTicks that of the children that it has waited for.
	ticks, exitedTicks int
}

func readProcess(pid int) (process, error) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return process{}, err
	}
	// The name is in parentheses, and may hold spaces. The third field comes after it.
	start, end := bytes.IndexByte(stat, '('), bytes.LastIndexByte(stat, ')')
	fields := strings.Fields(string(stat[end+1:]))
	if start < 0 || end < start || len(fields) < 15 {
		return process{}, fmt.Errorf("cannot read the stat of process %d", pid)
	}
	field := func(number int) int {
		value, _ := strconv.Atoi(fields[number-3]) // These fields are always numbers.
		return value
	}
	return process{
		name: string(stat[start+1 : end]), parent: field(4),
		ticks: field(14) + field(15), exitedTicks: field(16) + field(17),
	}, nil
}

// cpuSeconds is the CPU time that these processes and their children, running or exited, have used so far.
func cpuSeconds(pids ...int) (float64, error) {
	for {
		_, exitedBefore, err := ownTicks(pids)
		if err != nil {
			return 0, err
		}
		children, childrenErr := childTicks(pids)
		own, exited, err := ownTicks(pids)
		// A child that exited between the readings could be counted twice, so they are taken again.
		if err = errors.Join(childrenErr, err); err != nil || exited == exitedBefore {
			return float64(own+exited+children) / ticksPerSecond, err
		}
	}
}

func ownTicks(pids []int) (own, exited int, err error) {
	for _, pid := range pids {
		p, err := readProcess(pid)
		if err != nil {
			return 0, 0, err
		}
		own, exited = own+p.ticks, exited+p.exitedTicks
	}
	return own, exited, nil
}

func childTicks(parents []int) (ticks int, err error) {
	entries, err := os.ReadDir("/proc")
	for _, entry := range entries {
		if pid, err := strconv.Atoi(entry.Name()); err == nil {
			if p, err := readProcess(pid); err == nil && slices.Contains(parents, p.parent) {
				ticks += p.ticks + p.exitedTicks
			}
		}
	}
	return ticks, err
}

// postmaster returns the id of the process whose children are all of Postgres.
func (b *bench) postmaster(ctx context.Context) (int, error) {
	conn, err := pgx.Connect(ctx, b.databaseURL)
	if err != nil {
		return 0, err
	}
	defer conn.Close(ctx)
	var pid int
	if err := conn.QueryRow(ctx, "select pg_backend_pid()").Scan(&pid); err != nil {
		return 0, err
	}
	backend, err := readProcess(pid)
	if err != nil || backend.name != "postgres" && backend.name != "postmaster" {
		return 0, errPostgresNotLocal
	}
	return backend.parent, nil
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
