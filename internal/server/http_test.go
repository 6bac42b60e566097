package server_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"math/big"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/trust"
)

func TestOnLoopbackProbesAndMetricsAreOpen(t *testing.T) {
	t.Parallel()
	log := &recorded{TB: t}
	r := rig.Start(log, rig.Setup{})
	for _, path := range []string{"/healthz", "/readyz", "/metrics"} {
		wantGet(t, r.URL+path, "", 200)
	}
	log.logged("without TLS", false)
}

func TestBeyondLoopbackMetricsTakeAToken(t *testing.T) {
	t.Parallel()
	log := &recorded{TB: t}
	r := rig.Start(log, rig.Setup{Environ: []string{"AIRFLOW__PLENUM__LISTEN=0.0.0.0:0", "AIRFLOW__PLENUM__NATS_LISTEN=0.0.0.0:0"}})
	log.logged("HTTP listens beyond loopback without TLS", true)
	log.logged("NATS listens beyond loopback without TLS", true)
	wantGet(t, r.URL+"/healthz", "", 200)
	wantGet(t, r.URL+"/readyz", "", 200)

	scraper := r.Token(api.NewToken{Name: "scraper", Kind: access.MetricsToken})
	for token, want := range map[string]int{
		"": 401, "wrong": 401, scraper: 200, r.AdminToken: 200,
		r.Token(api.NewToken{Name: "op", Kind: access.RoleToken, Role: access.OpRole}): 403,
		r.Token(api.NewToken{Name: "scheduler", Kind: access.SchedulerToken}):          403,
	} {
		if body := wantGet(t, r.URL+"/metrics", token, want); strings.Contains(body, "plenum_") != (want == 200) {
			t.Errorf("with status %d: %.300s", want, body)
		}
	}
	rig.Call[api.Changes](r, http.MethodDelete, "/tokens/scraper", nil, nil)
	wantGet(t, r.URL+"/metrics", scraper, 401)
}

// selfSigned writes a certificate for loopback, and its key.
func selfSigned(t *testing.T) (certFile, keyFile string) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	must(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	must(t, err)
	certFile, keyFile = filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	must(t, os.WriteFile(certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), 0o600))
	must(t, os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600))
	return certFile, keyFile
}

func TestTLSServesHTTPAndNATS(t *testing.T) {
	t.Parallel()
	certFile, keyFile := selfSigned(t)
	r := rig.Start(t, rig.Setup{Environ: []string{"AIRFLOW__PLENUM__TLS_CERT_FILE=" + certFile, "AIRFLOW__PLENUM__TLS_KEY_FILE=" + keyFile}})
	trusting, err := trust.Client(certFile)
	must(t, err)
	info, err := apiclient.Call[api.Info](t.Context(), apiclient.New(r.URL, r.AdminToken, trusting), http.MethodGet, "/info", nil, nil)
	must(t, err)
	wantGet(t, strings.Replace(r.URL, "https", "http", 1)+"/healthz", "", 400)

	options, err := trust.NATSOptions(certFile)
	must(t, err)
	conn, err := nats.Connect(info.NATSURL, append(options, nats.Token(r.AdminToken))...)
	must(t, err)
	defer conn.Close()
	_, err = conn.TLSConnectionState()
	must(t, err)

	_, httpErr := apiclient.Call[api.Info](t.Context(), r.Admin, http.MethodGet, "/info", nil, nil)
	_, natsErr := nats.Connect(strings.Replace(info.NATSURL, "tls:", "nats:", 1), nats.Token(r.AdminToken))
	for _, err := range []error{httpErr, natsErr} {
		if _, unknown := errors.AsType[x509.UnknownAuthorityError](err); !unknown {
			t.Errorf("without the authority: %v", err)
		}
	}
}
