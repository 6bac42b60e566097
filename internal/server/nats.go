package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/broker"
	"github.com/plenum-dispatch/plenum/internal/embedded"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/internal/trust"
)

func (s *Server) startNATS(ctx context.Context) (err error) {
	guard := s.newGuard()
	if s.settings.NATSURL == "" {
		err = s.startEmbeddedNATS(guard)
	} else {
		s.Broker.URL, s.NATSURL = s.settings.NATSURL, withoutLogins(s.settings.NATSURL)
		s.Broker.Options, err = trust.NATSOptions(s.settings.TLSCAFile)
	}
	if err != nil {
		return err
	}
	if advertised := s.settings.NATSAdvertise; strings.Contains(advertised, "://") {
		s.NATSURL = advertised
	} else if scheme, _, _ := strings.Cut(s.NATSURL, "://"); advertised != "" {
		s.NATSURL = scheme + "://" + advertised
	}
	if s.conn, err = s.connect(s.Broker); err != nil {
		return err
	}
	if s.settings.NATSURL != "" {
		return s.guardExternalNATS(ctx, guard)
	}
	return nil
}

func (s *Server) newGuard() *broker.Guard {
	// The guard must not wait for the audit log, so refusals go through a buffer.
	refused := make(chan store.Audit, 256)
	s.background("log of refused connections", func(ctx context.Context) error {
		for {
			select {
			case <-ctx.Done():
				return nil
			case entry := <-refused:
				s.refusals.Record(ctx, entry)
			}
		}
	})
	return broker.NewGuard(broker.Config{
		Logger: s.log,
		Policy: func(ctx context.Context) *access.Snapshot {
			if current, err := s.store.Refresh(ctx); err == nil {
				return current.Access
			}
			return s.store.Catalog().Access // While Postgres is down, workers must still get in.
		},
		Refused: func(who, why string) {
			select {
			case refused <- store.Audit{Action: "connect-nats", Target: who, Detail: why}:
			default:
			}
		},
	})
}

func (s *Server) startEmbeddedNATS(guard *broker.Guard) error {
	tlsConfig, err := trust.Server(s.settings.TLSCertFile, s.settings.TLSKeyFile)
	if err != nil {
		return err
	}
	natsServer, err := embedded.StartNATS(embedded.NATSOptions{
		Dir: s.path("nats"), Listen: s.settings.NATSListen, SyncInterval: s.settings.NATSSyncInterval,
		Authenticator: guard, TLS: tlsConfig, Logger: s.log,
	})
	if cause, isNetwork := errors.AsType[*net.OpError](err); isNetwork {
		return fmt.Errorf("%w: choose another address with --nats-listen", cause)
	}
	if err != nil {
		return err
	}
	s.onStop(natsServer.Stop)
	s.background("watch on NATS clients", func(ctx context.Context) error { return guard.WatchEmbedded(ctx, natsServer.Server()) })
	s.NATSURL = natsServer.URL()
	s.Broker = trust.Broker{Token: guard.OwnToken(), Options: []nats.Option{nats.InProcessServer(natsServer.InProcess())}}
	if tlsConfig == nil && !isLoopback(s.settings.NATSListen) {
		s.log.Warn("NATS listens beyond loopback without TLS, so tokens and payloads travel in the clear: set [plenum] tls_cert_file and tls_key_file",
			"nats_listen", s.settings.NATSListen)
	}
	return nil
}

func (s *Server) guardExternalNATS(ctx context.Context, guard *broker.Guard) error {
	if _, err := s.conn.TLSConnectionState(); err != nil && !isLoopback(s.conn.ConnectedAddr()) {
		s.log.Warn("the connection to NATS goes beyond loopback without TLS, so tokens and payloads travel in the clear", "nats", s.NATSURL)
	}
	if s.settings.NATSCalloutSeed == "" {
		s.log.Warn("this NATS server does not ask Plenum about its clients, so it does not keep teams apart: set [plenum] nats_callout_seed")
		return nil
	}
	system, err := s.connect(trust.Broker{URL: s.settings.NATSSystemURL, Options: s.Broker.Options})
	if err != nil {
		return fmt.Errorf("nats_system_url: %w", err)
	}
	serving, stop := context.WithCancel(context.WithoutCancel(ctx))
	s.onStop(stop)
	wait, err := guard.StartCallout(serving, broker.Callout{Conn: s.conn, System: system, Seed: s.settings.NATSCalloutSeed, Account: s.settings.NATSAccount})
	if err != nil {
		return err
	}
	s.background("auth callout", func(ctx context.Context) error {
		context.AfterFunc(ctx, stop)
		return wait()
	})
	return nil
}

func (s *Server) connect(to trust.Broker) (*nats.Conn, error) {
	conn, err := nats.Connect(to.URL, append([]nats.Option{
		nats.Name("plenum"), nats.Token(to.Token), nats.CustomInboxPrefix(broker.OwnInboxPrefix),
		nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(), nats.ReconnectWait(200 * time.Millisecond), nats.PingInterval(2 * time.Second),
		// The outbox and the workers' repeats are the buffer.
		nats.ReconnectBufSize(-1),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				s.log.Warn("lost NATS", "error", err)
			}
		}),
		nats.ReconnectHandler(func(conn *nats.Conn) { s.log.Info("reconnected to NATS", "server", conn.ConnectedAddr()) }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			s.log.Warn("NATS reported an error", "error", err)
		}),
	}, to.Options...)...)
	if _, malformed := errors.AsType[*url.Error](err); malformed {
		return nil, errors.New("connect to NATS: its URL is not valid") // The error would quote the password.
	}
	if err != nil {
		return nil, fmt.Errorf("connect to NATS at %s: %w", withoutLogins(to.URL), err)
	}
	s.onStop(conn.Close)
	return conn, nil
}

// withoutLogins takes the server's own credentials out of a list of NATS URLs.
func withoutLogins(urls string) string {
	list := strings.Split(urls, ",")
	for i, address := range list {
		scheme, rest, found := strings.Cut(strings.TrimSpace(address), "://")
		if !found {
			scheme, rest = "nats", scheme
		}
		list[i] = scheme + "://" + rest[strings.LastIndexByte(rest, '@')+1:]
	}
	return strings.Join(list, ",")
}
