//go:build !linux

package testbed

import "os/exec"

// dieWithParent does nothing, since only Linux has a parent death signal.
func dieWithParent(*exec.Cmd) {}
