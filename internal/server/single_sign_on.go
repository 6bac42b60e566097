package server

import (
	"net/http"

	"github.com/plenum-dispatch/plenum/internal/console"
	"github.com/plenum-dispatch/plenum/internal/sso"
)

// mountConsole serves the console, and single sign-on to it if that is configured.
func (s *Server) mountConsole(mux *http.ServeMux, config console.Config) error {
	if s.settings.OIDC.Issuer == "" {
		mux.Handle("/", console.New(config))
		return nil
	}
	config.SSOPath = sso.StartPath
	pages := console.New(config)
	signOn, err := sso.New(sso.Config{
		Settings: s.settings.OIDC, SessionLifetime: s.settings.SessionLifetime,
		Store: s.store, Ledger: s.Ledger, Refusals: s.refusals, Logger: s.log,
		Begin: pages.Begin, Refuse: pages.Refuse,
	})
	if err != nil {
		return err
	}
	mux.Handle("/", pages)
	mux.Handle(sso.Prefix, signOn)
	return nil
}
