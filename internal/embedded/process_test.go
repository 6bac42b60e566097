package embedded

import (
	"os"
	"os/signal"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
)

func TestChildOutlivesTheThreadThatAskedForIt(t *testing.T) {
	t.Parallel()
	command := account{}.command("cat")
	input, err := command.StdinPipe()
	must(t, err)

	// A goroutine that ends while locked takes its thread with it.
	var child *process
	var threads sync.WaitGroup
	threads.Go(func() {
		runtime.LockOSThread()
		child, err = startProcess(command)
	})
	threads.Wait()
	must(t, err)
	for range 100 {
		threads.Go(runtime.LockOSThread)
	}
	threads.Wait()

	must(t, input.Close())
	<-child.exited
	must(t, child.exitErr)
}

func TestWatchdogInterruptsWhenItsPipeCloses(t *testing.T) {
	t.Parallel()
	// A shell starts background jobs with SIGINT ignored, which children inherit
	// unless this process handles the signal.
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, os.Interrupt)
	child, err := startProcess(account{}.command("sleep", "60"))
	signal.Stop(interrupts)
	must(t, err)
	defer child.crash()
	watchdog, lifeline, err := startWatchdog(child.command.Process.Pid)
	must(t, err)

	must(t, lifeline.Close())
	must(t, watchdog.Wait())
	<-child.exited
	if status := child.command.ProcessState; status.Sys().(syscall.WaitStatus).Signal() != syscall.SIGINT {
		t.Errorf("the child ended with %s", status)
	}
}

func TestChildrenDoNotSeePlenumsEnvironment(t *testing.T) {
	t.Setenv("PLENUM_ADMIN_TOKEN", "private")
	t.Setenv("PGOPTIONS", "private")
	environment, err := account{}.command("env").Output()
	must(t, err)
	if strings.Contains(string(environment), "=private") {
		t.Errorf("the child saw:\n%s", environment)
	}
}
