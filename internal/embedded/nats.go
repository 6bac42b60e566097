package embedded

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// NATSOptions configures [StartNATS].
type NATSOptions struct {
	// Dir holds the JetStream store. Required.
	Dir string

	// Listen is the host:port for clients. Port 0 takes any free port, and an
	// empty host means every interface. Required.
	Listen string

	// SyncInterval is the longest that an acknowledged message stays off the
	// disk. Zero syncs every write before it is acknowledged.
	SyncInterval time.Duration

	// Authenticator admits every client, those in this process too. Required,
	// since without one the server would admit anybody.
	Authenticator server.Authentication

	// TLS, if set, is required of every client that comes over the network.
	TLS *tls.Config

	// Logger receives the server's log, its notices at debug level. Nil
	// discards it.
	Logger *slog.Logger
}

// NATS is a NATS server with JetStream that runs inside this process.
type NATS struct {
	server *server.Server
}

// StartNATS starts the server and returns once it accepts clients.
func StartNATS(options NATSOptions) (*NATS, error) {
	serverOptions, err := options.forServer()
	if err != nil {
		return nil, fmt.Errorf("start NATS: %w", err)
	}
	natsServer, err := server.NewServer(serverOptions)
	if err != nil {
		return nil, fmt.Errorf("start NATS: %w", err)
	}
	log := newNATSLog(cmp.Or(options.Logger, discardLogger))
	natsServer.SetLogger(log, false, false)

	// Start returns once the server listens or has given up, and tells of
	// giving up only through the log.
	natsServer.Start()
	embedded := &NATS{server: natsServer}
	if err := log.endStartup(); err != nil {
		embedded.Stop()
		return nil, fmt.Errorf("start NATS on %s with its store in %s: %w", options.Listen, options.Dir, err)
	}
	return embedded, nil
}

// URL is the address that the server listens on, with the port that it got.
func (n *NATS) URL() string { return n.server.ClientURL() }

// InProcess connects clients without a socket: see [nats.InProcessServer].
func (n *NATS) InProcess() nats.InProcessConnProvider { return n.server }

// Server is the running server, for such things as disconnecting a client.
func (n *NATS) Server() *server.Server { return n.server }

// Stop closes every connection and the store. It may be called more than once.
func (n *NATS) Stop() {
	n.server.Shutdown()
	n.server.WaitForShutdown()
}

func (o NATSOptions) forServer() (*server.Options, error) {
	switch {
	case o.Dir == "":
		return nil, errors.New("a folder for the store is required")
	case o.Authenticator == nil:
		return nil, errors.New("an authenticator is required")
	case o.SyncInterval < 0:
		return nil, fmt.Errorf("the sync interval %s is negative", o.SyncInterval)
	}
	host, port, err := splitListenAddress(o.Listen)
	if err != nil {
		return nil, err
	}
	return &server.Options{
		ServerName:                 "plenum",
		Host:                       host,
		Port:                       cmp.Or(port, server.RANDOM_PORT),
		NoSigs:                     true,
		JetStream:                  true,
		StoreDir:                   o.Dir,
		SyncAlways:                 o.SyncInterval == 0,
		SyncInterval:               o.SyncInterval,
		CustomClientAuthentication: o.Authenticator,
		TLSConfig:                  o.TLS,
	}, nil
}

func splitListenAddress(address string) (host string, port int, err error) {
	host, portText, splitErr := net.SplitHostPort(address)
	number, parseErr := strconv.ParseUint(portText, 10, 16)
	if splitErr != nil || parseErr != nil {
		return "", 0, fmt.Errorf("the listen address %q is not HOST:PORT with a port from 0 to 65535", address)
	}
	return host, int(number), nil
}
