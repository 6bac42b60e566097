package sso

import (
	"errors"
	"net"
	"net/http"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// refusal is a sign-in that does not go ahead.
type refusal struct {
	status int
	// message is for the person, and cause for the audit log.
	message, cause string
}

func (r *refusal) Error() string { return r.cause }

// visit is a request, as the audit log knows it.
type visit struct {
	address string
	// caller is empty until the person is known to have an account, and target
	// until the provider has said who they are.
	caller, target string
}

func newVisit(r *http.Request) visit {
	address, _, _ := net.SplitHostPort(r.RemoteAddr)
	return visit{address: address}
}

func (v visit) by(user access.User) visit {
	v.caller, v.target = access.Identity{Kind: access.UserToken, User: user.Username}.String(), "user "+user.Username
	return v
}

func (v visit) entry(target, detail string) store.Audit {
	return store.Audit{Caller: v.caller, Address: v.address, Action: "single-sign-on", Target: target, Detail: detail}
}

// providerFailed keeps the cause from the person, who may be anybody.
func (h *handler) providerFailed(err error) error {
	h.Logger.Warn("single sign-on failed at the provider", "issuer", h.Settings.Issuer, "error", err)
	return &refusal{
		status: http.StatusBadGateway, cause: err.Error(),
		message: "Plenum got no usable answer from your identity provider. Try again; an Admin finds the cause in the audit log.",
	}
}

// turnAway is the one place where an error becomes an answer.
func (h *handler) turnAway(w http.ResponseWriter, r *http.Request, v visit, err error) {
	refused, found := errors.AsType[*refusal](err)
	if !found {
		h.Logger.Error("single sign-on failed", "error", err)
		h.Refuse(w, r, http.StatusServiceUnavailable, "Plenum cannot sign you in right now. The cause is in the server's log.")
		return
	}
	h.Refusals.Record(r.Context(), v.entry(v.target, refused.cause))
	h.Refuse(w, r, refused.status, refused.message)
}
