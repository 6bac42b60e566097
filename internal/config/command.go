package config

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"time"
)

const maxOutputBytes = 1 << 20

// runCommand returns what a _cmd prints, without the final line break.
//
// Its errors repeat nothing of the command or its output. The command exists to
// keep a secret out of sight, and either may hold one.
func runCommand(command string, variables environment, timeout time.Duration) (string, error) {
	words, err := splitWords(command)
	if err != nil {
		return "", err
	}
	if len(words) == 0 {
		return "", mistake{"its command is empty", "name a program, or remove the _cmd setting"}
	}

	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	var output cappedOutput
	process := exec.CommandContext(ctx, words[0], words[1:]...)
	process.Env, process.Stdout = variables.environ(), &output
	process.WaitDelay = time.Second // An agent that it leaves running may hold the pipe open.
	err = process.Run()

	switch {
	case output.overflowed:
		return "", mistake{"its command printed more than 1 MiB", "make it print the value alone"}
	case err == nil, errors.Is(err, exec.ErrWaitDelay):
		return printedValue(output.text.String())
	case ctx.Err() != nil:
		return "", mistake{fmt.Sprintf("its command did not finish within %s", timeout), "make sure that it asks for no input"}
	case process.ProcessState != nil:
		return "", mistake{fmt.Sprintf("its command failed (%s)", process.ProcessState), "run it by hand to see why"}
	default:
		return "", mistake{
			"its command could not be started",
			"check that the first word is an executable program; there is no shell, so wrap pipes and $variables in sh -c '…'",
		}
	}
}

// printedValue refuses silence, which usually means that a pipeline failed
// halfway. To carry on with a default would mean using the wrong database.
func printedValue(output string) (string, error) {
	value := strings.TrimRight(output, "\r\n")
	if strings.TrimSpace(value) == "" {
		return "", mistake{"its command printed nothing", "make it print the value, or remove the _cmd setting"}
	}
	return value, nil
}

// cappedOutput fails once it is full, which closes the pipe on a runaway command.
type cappedOutput struct {
	text       strings.Builder
	overflowed bool
}

func (o *cappedOutput) Write(p []byte) (int, error) {
	if o.text.Len()+len(p) > maxOutputBytes {
		o.overflowed = true
		return 0, errors.New("too much output")
	}
	return o.text.Write(p)
}
