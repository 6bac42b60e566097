package embedded

import "syscall"

// hasDescriptorPaths says that /proc/self/fd/N leads into an open folder
// without a check of the folders above it.
const hasDescriptorPaths = true

// requestParentDeathSignal asks the kernel to interrupt the child when the
// thread that starts it ends, and reports whether the kernel can.
func requestParentDeathSignal(attributes *syscall.SysProcAttr) bool {
	attributes.Pdeathsig = syscall.SIGINT
	return true
}
