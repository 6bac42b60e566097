package cli

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
)

const (
	exitDone = iota
	exitFailed
	exitUsage
)

// errSaid fails a command that has already said why.
var errSaid = errors.New("the command has said why it failed")

// usageError is a mistake in the command line that only its command can see.
type usageError struct{ error }

func usage(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// failure is an error of a command that was called rightly. Cobra's own errors
// have no type, and all are of usage, so it is the others that are marked.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

func markFailures(run func(*cobra.Command, []string) error) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		err := run(command, args)
		if _, isUsage := errors.AsType[usageError](err); err == nil || isUsage {
			return err
		}
		return failure{err}
	}
}

// conclude reports a command's error, and returns its exit status.
func (a *app) conclude(command *cobra.Command, err error) int {
	if err == nil {
		return exitDone
	}
	if _, failed := errors.AsType[failure](err); !failed {
		a.tell("error: %v\nUsage: %s\nSee %s --help.", err, synopsis(command), command.CommandPath())
		return exitUsage
	}
	if !errors.Is(err, errSaid) {
		a.tell("error: %v", err)
	}
	return exitFailed
}

// advise adds how to mend it to an error in reaching the server.
func advise(err error, tokenOrigin string) error {
	if hasStatus(err, http.StatusUnauthorized) {
		return fmt.Errorf("%w\n%s Give a valid one with --token or PLENUM_TOKEN, or the server's --data-dir", err, tokenOrigin)
	}
	if hasStatus(err, http.StatusForbidden) && strings.Contains(err.Error(), string(access.GlobalResources)) {
		return fmt.Errorf("%w\nWhat has no team is global. To create one for your team, give --team-name", err)
	}
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return fmt.Errorf("%w\nIf its authority is your own, name it with --ca-file or PLENUM_CA_FILE", err)
	}
	if network, found := errors.AsType[*net.OpError](err); found && network.Op == "dial" {
		return fmt.Errorf("%w\nStart a server with plenum serve, or name one with --url, PLENUM_URL or --data-dir", err)
	}
	return err
}

func hasStatus(err error, status int) bool {
	refusal, found := errors.AsType[*apiclient.Error](err)
	return found && refusal.Status == status
}

// inFile puts a file's name before each line of an error about its content.
func inFile(path string, err error) error {
	if err == nil {
		return nil
	}
	prefix := fileName(path) + ": "
	return errors.New(prefix + strings.ReplaceAll(err.Error(), "\n", "\n"+prefix))
}

// inSentFile is [inFile] for an error of the server's, which may be about
// something else, or name the file itself.
func inSentFile(path string, err error) error {
	if err == nil || strings.HasPrefix(err.Error(), fileName(filepath.Base(path))+":") {
		return err
	}
	if hasStatus(err, http.StatusUnprocessableEntity) || hasStatus(err, http.StatusConflict) || hasStatus(err, http.StatusNotFound) {
		return inFile(path, err)
	}
	return err
}
