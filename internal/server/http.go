package server

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"time"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/bootstrap"
	"github.com/plenum-dispatch/plenum/internal/config"
	"github.com/plenum-dispatch/plenum/internal/console"
	"github.com/plenum-dispatch/plenum/internal/secrets"
	"github.com/plenum-dispatch/plenum/internal/trust"
)

func (s *Server) listen() (net.Listener, error) {
	tlsConfig, err := trust.Server(s.settings.TLSCertFile, s.settings.TLSKeyFile)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", s.settings.Listen)
	if err != nil {
		return nil, fmt.Errorf("%w: choose another address with --listen", err)
	}
	s.onStop(func() { _ = listener.Close() }) // The HTTP server has done so, if it started.

	host, _, _ := net.SplitHostPort(s.settings.Listen)
	if address, err := netip.ParseAddr(host); host == "" || err == nil && address.IsUnspecified() {
		host = "127.0.0.1"
	}
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	if tlsConfig != nil {
		s.URL = "https://" + net.JoinHostPort(host, port)
		return tls.NewListener(listener, tlsConfig), nil
	}
	s.URL = "http://" + net.JoinHostPort(host, port)
	if !isLoopback(s.settings.Listen) {
		s.log.Warn("HTTP listens beyond loopback without TLS, so tokens and secrets travel in the clear: set [plenum] tls_cert_file and tls_key_file",
			"listen", s.settings.Listen)
	}
	return listener, nil
}

// handler serves the API at its own paths, and the console at all others.
func (s *Server) handler(keyring *secrets.Keyring, sources *secrets.Sources) (http.Handler, error) {
	apiHandler := api.New(api.Config{
		Store: s.store, Ledger: s.Ledger, Dispatcher: s.Dispatcher, Refusals: s.refusals, Keyring: keyring, Sources: sources, Metrics: s.metrics, Logger: s.log,
		Version: s.options.Version, NATSURL: s.NATSURL, Bundles: bootstrap.Bundles(s.settings),
		SessionLifetime: s.settings.SessionLifetime, OpenMetrics: isLoopback(s.settings.Listen),
	})
	mux := http.NewServeMux()
	for _, pattern := range api.Patterns() {
		mux.Handle(pattern, apiHandler)
	}
	return mux, s.mountConsole(mux, console.Config{API: apiHandler, Logger: s.log})
}

func (s *Server) serveHTTP(listener net.Listener, keyring *secrets.Keyring, sources *secrets.Sources) error {
	handler, err := s.handler(keyring, sources)
	if err != nil {
		return err
	}
	httpServer := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute,
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
	}
	// Local commands find the server by this, whatever port it got.
	if err := writeFile(s.path(config.URLFile), s.URL); err != nil {
		return err
	}
	s.onStop(func() { _ = os.Remove(s.path(config.URLFile)) }) // A stale one is written over by the next start.

	s.background("HTTP server", func(ctx context.Context) error {
		served := make(chan error, 1)
		go func() { served <- httpServer.Serve(listener) }()
		select {
		case err := <-served:
			return err
		case <-ctx.Done():
		}
		patience, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
		defer cancel()
		if httpServer.Shutdown(patience) != nil {
			return httpServer.Close()
		}
		return nil
	})
	return nil
}

func isLoopback(hostAndPort string) bool {
	host, _, _ := net.SplitHostPort(hostAndPort)
	return trust.IsLoopback(host)
}
