package embedded

import (
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const testToken = "open sesame"

type tokenAuthenticator struct{}

func (tokenAuthenticator) Check(client server.ClientAuthentication) bool {
	return client.GetOpts().Token == testToken
}

func natsOptions(t *testing.T) NATSOptions {
	return NATSOptions{Dir: t.TempDir(), Listen: "127.0.0.1:0", Authenticator: tokenAuthenticator{}}
}

func startNATS(t *testing.T, options NATSOptions) *NATS {
	t.Helper()
	broker, err := StartNATS(options)
	must(t, err)
	t.Cleanup(broker.Stop)
	return broker
}

func openJetStream(t *testing.T, url string, options ...nats.Option) jetstream.JetStream {
	t.Helper()
	connection, err := nats.Connect(url, append(options, nats.Token(testToken), nats.NoReconnect())...)
	must(t, err)
	t.Cleanup(connection.Close)
	streams, err := jetstream.New(connection)
	must(t, err)
	return streams
}

func TestNATSKeepsMessagesAcrossARestart(t *testing.T) {
	t.Parallel()
	var log logRecorder
	options := natsOptions(t)
	options.Logger = log.logger()
	first := startNATS(t, options)
	streams := openJetStream(t, first.URL())
	_, err := streams.CreateStream(t.Context(), jetstream.StreamConfig{Name: "notes"})
	must(t, err)
	_, err = streams.Publish(t.Context(), "notes", nil)
	must(t, err)
	first.Stop()

	second := startNATS(t, options)
	stream, err := openJetStream(t, "", nats.InProcessServer(second.InProcess())).Stream(t.Context(), "notes")
	must(t, err)
	if count := stream.CachedInfo().State.Msgs; count != 1 {
		t.Errorf("the stream has %d messages", count)
	}
	if !log.has(`level=DEBUG msg="Server is ready"`) || log.has("level=INFO") {
		t.Error("the server's notices are not logged at debug level")
	}
}

func TestNATSRefusesStrangers(t *testing.T) {
	t.Parallel()
	broker := startNATS(t, natsOptions(t))
	for name, option := range map[string]nats.Option{
		"with no token":      nats.NoReconnect(),
		"with a wrong token": nats.Token("wrong"),
	} {
		connection, err := nats.Connect(broker.URL(), option)
		connection.Close()
		if !errors.Is(err, nats.ErrAuthorization) {
			t.Errorf("a client %s got %v", name, err)
		}
	}
}

func TestNATSSyncInterval(t *testing.T) {
	t.Parallel()
	options := natsOptions(t)
	if config := startNATS(t, options).Server().JetStreamConfig(); !config.SyncAlways {
		t.Errorf("by default the store does not always sync: %+v", config)
	}
	options.Dir, options.SyncInterval = t.TempDir(), time.Second
	if config := startNATS(t, options).Server().JetStreamConfig(); config.SyncAlways || config.SyncInterval != time.Second {
		t.Errorf("the store does not sync each second: %+v", config)
	}
}

func TestNATSWithTLS(t *testing.T) {
	t.Parallel()
	certified := httptest.NewTLSServer(nil) // It has a certificate for loopback to lend.
	defer certified.Close()
	options := natsOptions(t)
	options.TLS = &tls.Config{Certificates: certified.TLS.Certificates}
	broker := startNATS(t, options)
	if !strings.HasPrefix(broker.URL(), "tls://127.0.0.1:") {
		t.Errorf("the URL is %s", broker.URL())
	}

	trust := certified.Client().Transport.(*http.Transport).TLSClientConfig
	for _, option := range []nats.Option{nats.Secure(trust), nats.InProcessServer(broker.InProcess())} {
		_, err := openJetStream(t, strings.Replace(broker.URL(), "tls:", "nats:", 1), option).AccountInfo(t.Context())
		must(t, err)
	}
}

func TestNATSSaysWhyItCannotStart(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer taken.Close()
	file := filepath.Join(t.TempDir(), "file")
	writeFile(t, file, "")

	for want, change := range map[string]func(*NATSOptions){
		"address already in use":    func(o *NATSOptions) { o.Listen = taken.Addr().String() },
		"storage directory":         func(o *NATSOptions) { o.Dir = file },
		"a folder for the store":    func(o *NATSOptions) { o.Dir = "" },
		"an authenticator":          func(o *NATSOptions) { o.Authenticator = nil },
		"is negative":               func(o *NATSOptions) { o.SyncInterval = -time.Second },
		`"" is not HOST:PORT`:       func(o *NATSOptions) { o.Listen = "" },
		`"4222" is not HOST:PORT`:   func(o *NATSOptions) { o.Listen = "4222" },
		`":70000" is not HOST:PORT`: func(o *NATSOptions) { o.Listen = ":70000" },
	} {
		options := natsOptions(t)
		change(&options)
		_, err := StartNATS(options)
		requireError(t, err, want)
	}
}
