//go:build !linux

package embedded

import "syscall"

const hasDescriptorPaths = false

func requestParentDeathSignal(*syscall.SysProcAttr) bool { return false }
