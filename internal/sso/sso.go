package sso

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/plenum-dispatch/plenum/internal/audit"
	"github.com/plenum-dispatch/plenum/internal/config"
	"github.com/plenum-dispatch/plenum/internal/ledger"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/internal/trust"
)

const (
	// Prefix is where the handler's routes are.
	Prefix = "/sso/"
	// StartPath begins a sign-in, which ends at the page in its parameter next.
	StartPath = Prefix + "start"

	providerTimeout = 10 * time.Second
	requestTimeout  = 30 * time.Second
)

// Config is what single sign-on stands on.
type Config struct {
	Settings        config.OIDC
	SessionLifetime time.Duration

	Store    *store.Store
	Ledger   *ledger.Ledger
	Refusals *audit.Refusals
	Logger   *slog.Logger

	// Begin gives the browser its session and sends it on to next, which Begin
	// must check: it is whatever the browser asked for.
	Begin func(w http.ResponseWriter, r *http.Request, token string, expires time.Time, next string)
	// Refuse shows a person why they are not signed in.
	Refuse func(w http.ResponseWriter, r *http.Request, status int, message string)
}

type handler struct {
	Config
	provider *provider
	attempts jar
}

// New returns the handler for the paths under [Prefix]. It does not call the provider.
func New(c Config) (http.Handler, error) {
	tlsConfig, err := trust.Client(c.Settings.CAFile)
	if err != nil {
		return nil, fmt.Errorf("[plenum] oidc_ca_file: %w", err)
	}
	// Sign-ins are rare, and without idle connections there is nothing to stop.
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: tlsConfig, DisableKeepAlives: true}
	h := &handler{
		Config:   c,
		provider: &provider{settings: c.Settings, client: &http.Client{Transport: transport, Timeout: providerTimeout}},
		attempts: jar{secure: strings.HasPrefix(strings.ToLower(c.Settings.RedirectURL), "https:")},
	}
	h.warnOfMissingRoles()

	mux := http.NewServeMux()
	mux.Handle("GET "+StartPath, h.step(h.start))
	mux.Handle("GET "+config.OIDCCallbackPath, h.step(h.finish))
	return mux, nil
}

// step makes a handler of one half of a sign-in.
func (h *handler) step(take func(context.Context, http.ResponseWriter, *http.Request, *visit) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
		defer cancel()
		v := newVisit(r)
		if err := take(ctx, w, r, &v); err != nil {
			h.turnAway(w, r, v, err)
		}
	}
}

func (h *handler) start(ctx context.Context, w http.ResponseWriter, r *http.Request, _ *visit) error {
	a := newAttempt(r.URL.Query().Get("next"))
	address, err := h.provider.signInURL(ctx, a)
	if err != nil {
		return h.providerFailed(err)
	}
	h.attempts.put(w, a)
	http.Redirect(w, r, address, http.StatusSeeOther)
	return nil
}

func (h *handler) finish(ctx context.Context, w http.ResponseWriter, r *http.Request, v *visit) error {
	// 1. This browser began the sign-in, and the provider went along with it.
	answer := r.URL.Query()
	a, begun := h.attempts.take(w, r, answer.Get("state"))
	if !begun {
		return &refusal{
			status: http.StatusBadRequest, cause: "the browser has no sign-in with this state",
			message: "This sign-in has expired, or began at another address. Start again at " +
				strings.TrimSuffix(h.Settings.RedirectURL, config.OIDCCallbackPath) + ".",
		}
	}
	if answer.Has("error") {
		return &refusal{
			status: http.StatusForbidden, message: "Your identity provider did not sign you in.",
			cause: fmt.Sprintf("the provider answered %q: %q", answer.Get("error"), answer.Get("error_description")),
		}
	}

	// 2. The provider says who they are.
	who, err := h.provider.identify(ctx, a, answer.Get("code"))
	if err != nil {
		return h.providerFailed(err)
	}
	v.target = fmt.Sprintf("subject %q, named %q", who.Subject, who.Username)

	// 3. Their account follows their groups.
	decided, err := h.settle(ctx, who, *v)
	if err != nil {
		return err
	}
	if decided.user.Username != "" {
		*v = v.by(decided.user)
	}
	if decided.refusal != nil {
		// Their earlier sessions rest on groups that they no longer have.
		if err := h.Store.EndSessions(ctx, decided.user.Username); err != nil {
			return err
		}
		return decided.refusal
	}

	// 4. They get a session.
	expires := time.Now().Add(h.SessionLifetime).Truncate(time.Second)
	token, err := h.Store.StartSession(ctx, decided.user, expires, v.entry(v.target, "signed in"))
	if err != nil {
		return err
	}
	h.Begin(w, r, token, expires, a.next)
	return nil
}
