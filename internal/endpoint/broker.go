package endpoint

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strings"

	"github.com/plenum-dispatch/plenum/internal/trust"
)

// Broker returns the way to NATS at the given addresses, which have commas
// between them. A server that listens on every address is reached at the API's host.
func (e *Endpoint) Broker(addresses string) (trust.Broker, error) {
	list := strings.Split(addresses, ",")
	for i, address := range list {
		if address = strings.TrimSpace(address); !strings.Contains(address, "://") {
			address = "nats://" + address
		}
		parsed, err := url.Parse(address)
		if err != nil {
			return trust.Broker{}, errors.New("the address of NATS is wrong: write it as nats://HOST:PORT") // The error would quote a password.
		}
		if isUnspecified(parsed.Hostname()) {
			parsed.Host = strings.TrimSuffix(net.JoinHostPort(e.host, parsed.Port()), ":")
		}
		if e.tokenFromFile && !trust.IsLoopback(parsed.Hostname()) {
			return trust.Broker{}, fmt.Errorf("NATS is at %s, and the token file is only ever sent to a loopback address: "+
				"give a token with --token or PLENUM_TOKEN", parsed.Host)
		}
		list[i] = parsed.String()
	}
	options, err := trust.NATSOptions(e.CAFile)
	return trust.Broker{URL: strings.Join(list, ","), Token: e.Token, Options: options}, err
}

func isUnspecified(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "" || err == nil && address.IsUnspecified()
}
