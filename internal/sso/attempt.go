package sso

import (
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"net/url"
	"time"

	"golang.org/x/oauth2"
)

const (
	// attemptLifetime leaves time for a second factor, or a forgotten password.
	attemptLifetime = 15 * time.Minute
	// mostNextBytes keeps a cookie under the 4,096 bytes that browsers store, even
	// with every byte escaped.
	mostNextBytes = 1024
)

// attempt is a sign-in that has begun.
type attempt struct {
	verifier string
	// next is the page that was asked for. It is the browser's word, and unchecked.
	next string
}

func newAttempt(next string) attempt {
	if len(next) > mostNextBytes {
		next = ""
	}
	return attempt{verifier: oauth2.GenerateVerifier(), next: next}
}

func (a attempt) state() string { return a.derive("state") }
func (a attempt) nonce() string { return a.derive("nonce") }

func (a attempt) derive(purpose string) string {
	sum := sha256.Sum256([]byte(purpose + " " + a.verifier))
	return base64.RawURLEncoding.EncodeToString(sum[:16])
}

// jar keeps attempts in the browser, a cookie each, so that tabs do not undo
// one another.
type jar struct{ secure bool }

func (j jar) cookie(state string) *http.Cookie {
	// Lax, since it has to come back with the provider's redirect.
	cookie := &http.Cookie{Name: "plenum_sso_" + state, Path: "/", HttpOnly: true, Secure: j.secure, SameSite: http.SameSiteLaxMode}
	if j.secure {
		cookie.Name = "__Host-" + cookie.Name // Then no sibling domain can plant one.
	}
	return cookie
}

func (j jar) put(w http.ResponseWriter, a attempt) {
	cookie := j.cookie(a.state())
	cookie.Value = url.Values{"verifier": {a.verifier}, "next": {a.next}}.Encode()
	cookie.MaxAge = int(attemptLifetime.Seconds())
	http.SetCookie(w, cookie)
}

// take returns the attempt that has this state, and has the browser forget it.
func (j jar) take(w http.ResponseWriter, r *http.Request, state string) (attempt, bool) {
	spent := j.cookie(state)
	cookie, err := r.Cookie(spent.Name)
	if err != nil {
		return attempt{}, false
	}
	spent.MaxAge = -1
	http.SetCookie(w, spent)

	values, err := url.ParseQuery(cookie.Value)
	a := attempt{verifier: values.Get("verifier"), next: values.Get("next")}
	return a, err == nil && a.state() == state
}
