package testbed

import (
	"io"
	"log"
	"os"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
)

// runClusterNode serves until standard input closes, which it does when the
// test binary ends, however that happens.
func runClusterNode(configFile string) error {
	options, err := server.ProcessConfigFile(configFile)
	if err != nil {
		return err
	}
	node, err := server.NewServer(options)
	if err != nil {
		return err
	}
	node.SetLogger(nodeLog{log.New(os.Stderr, options.ServerName+" ", log.Lmicroseconds)}, false, false)
	node.Start()
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

// nodeLog passes on trouble only, or three servers' notices would bury the
// test's own log.
type nodeLog struct{ *log.Logger }

func (l nodeLog) Errorf(format string, values ...any) {
	// Said several times a second for as long as a peer is down on purpose.
	if !strings.HasPrefix(format, "Error trying to connect to route") {
		l.Printf(format, values...)
	}
}

func (l nodeLog) Warnf(format string, values ...any) { l.Printf(format, values...) }
func (nodeLog) Noticef(string, ...any)               {}
func (nodeLog) Debugf(string, ...any)                {}
func (nodeLog) Tracef(string, ...any)                {}
