// Package trust sets up TLS for the server and its clients, and says where it
// can be done without.
package trust

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/netip"
	"os"

	"github.com/nats-io/nats.go"
)

// Server loads a certificate and its key. With no files it returns nil.
func Server(certFile, keyFile string) (*tls.Config, error) {
	if certFile == "" {
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
	if err != nil {
		return nil, fmt.Errorf("load the TLS certificate %s with the key %s: %w", certFile, keyFile, err)
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}, nil
}

// Client trusts the authority in a file, besides the system's. With no file it
// returns nil, which means the system's alone.
func Client(caFile string) (*tls.Config, error) {
	if caFile == "" {
		return nil, nil
	}
	pem, err := os.ReadFile(caFile)
	if err != nil {
		return nil, fmt.Errorf("read the TLS authority: %w", err)
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no certificate in PEM", caFile)
	}
	return &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}, nil
}

// NATSOptions is [Client] for NATS. With a file the client insists on TLS, and
// with none that is up to the URL and the server.
func NATSOptions(caFile string) ([]nats.Option, error) {
	config, err := Client(caFile)
	if config == nil {
		return nil, err
	}
	return []nats.Option{func(options *nats.Options) error {
		options.TLSConfig = config
		return nil
	}}, nil
}

// IsLoopback reports whether what is sent to a host stays on this machine.
func IsLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}

// Broker is a way to connect to NATS: where it is, who calls, and whom to trust.
type Broker struct {
	URL, Token string
	Options    []nats.Option
}
