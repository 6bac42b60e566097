// Package endpoint decides which server a client command talks to, and with
// which token. The Admin token's file is never sent off this machine, and a task
// never finds a token that it was not given.
package endpoint

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/config"
	"github.com/plenum-dispatch/plenum/internal/trust"
)

// Endpoint is a server, and a way in.
type Endpoint struct {
	URL, Token, CAFile string
	// Origin says where the token is from, or why there is none.
	Origin string
	Client *apiclient.Client

	host          string
	tokenFromFile bool
}

// Find looks in the flags, the environment, the configuration and the data
// folder, in that order, and reads no more of them than it has to.
func Find(sources *Sources) (*Endpoint, error) {
	address, err := findURL(sources)
	if err != nil {
		return nil, err
	}
	parsed, err := ParseURL(address)
	if err != nil {
		return nil, fmt.Errorf("the address in PLENUM_URL or [plenum] url is wrong: %w", err)
	}
	e := &Endpoint{URL: parsed.String(), host: parsed.Hostname()}
	if err := e.findToken(sources); err != nil {
		return nil, err
	}
	if e.CAFile = cmp.Or(sources.CAFile, sources.Variable("PLENUM_CA_FILE")); e.CAFile == "" {
		// A task may be unable to read its worker's file, and without TLS has no need to.
		if e.CAFile, err = sources.Setting("tls_ca_file"); err != nil && parsed.Scheme == "https" && !sources.InTask() {
			return nil, err
		}
	}
	tlsConfig, err := trust.Client(e.CAFile)
	if err != nil {
		return nil, err
	}
	e.Client = apiclient.New(e.URL, e.Token, tlsConfig)
	return e, nil
}

// ParseURL reads a server's address. Its error does not quote what may hold a password.
func ParseURL(address string) (*url.URL, error) {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Hostname() == "" || strings.ContainsAny(address, "?#") {
		return nil, errors.New("write it as http://HOST:PORT or https://HOST:PORT")
	}
	return parsed, nil
}

func findURL(sources *Sources) (string, error) {
	if given := cmp.Or(sources.URL, sources.Variable("PLENUM_URL")); given != "" {
		return given, nil
	}
	if configured, err := sources.Setting("url"); err != nil || configured != "" {
		return configured, err
	}
	path, written, err := readDataFile(sources, config.URLFile)
	if err != nil && !errors.Is(err, fs.ErrPermission) || written != "" {
		return written, err
	}

	listen, listenErr := sources.Setting("listen")
	certificate, certificateErr := sources.Setting("tls_cert_file")
	if err := errors.Join(listenErr, certificateErr); err != nil {
		return "", err
	}
	host, port, err := net.SplitHostPort(listen)
	if err != nil {
		return "", fmt.Errorf("[plenum] listen: %w", err)
	}
	if port == "0" {
		return "", fmt.Errorf("no server is running on %s: start one with plenum serve, or name one with --url", filepath.Dir(path))
	}
	if isUnspecified(host) {
		host = "127.0.0.1"
	}
	if certificate != "" {
		return "https://" + net.JoinHostPort(host, port), nil
	}
	return "http://" + net.JoinHostPort(host, port), nil
}

func (e *Endpoint) findToken(sources *Sources) error {
	take := func(token, origin string) bool {
		if e.Token = strings.TrimSpace(token); e.Token == "" {
			e.Origin = "There is no token in " + origin + "."
			return false
		}
		e.Origin = "The token is from " + origin + "."
		return true
	}
	switch {
	case sources.Token != nil:
		take(*sources.Token, "--token")
		return nil
	case take(sources.Variable("PLENUM_TOKEN"), "PLENUM_TOKEN"):
		return nil
	case sources.InTask():
		take(sources.Variable(taskToken), taskToken+", and a task looks no further")
		return nil
	}
	configured, err := sources.Setting("token")
	if err != nil || take(configured, "[plenum] token") || take(sources.Variable("PLENUM_ADMIN_TOKEN"), "PLENUM_ADMIN_TOKEN") {
		return err
	}
	if !trust.IsLoopback(e.host) {
		e.Origin = "The token file is only ever sent to a loopback address."
		return nil
	}
	path, written, err := readDataFile(sources, config.AdminTokenFile)
	if errors.Is(err, fs.ErrPermission) {
		e.Origin = "This user may not read " + path + "."
		return nil
	}
	e.tokenFromFile = take(written, path)
	return err
}

// readDataFile returns the line in a file of the data folder, or none if there is no such file.
func readDataFile(sources *Sources, name string) (path, line string, err error) {
	dataDir, err := sources.dataDir()
	if err != nil {
		return "", "", err
	}
	path = filepath.Join(dataDir, name)
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return path, strings.TrimSpace(string(content)), err
}
