package console

import (
	"net/http"
	"net/url"
	"time"
)

// cookie is the name of one of the console's cookies. No script can read them.
type cookie string

const (
	// sessionCookie holds the visitor's token.
	sessionCookie cookie = "plenum_session"
	// noticeCookie carries what a form did across the redirect that follows it.
	noticeCookie cookie = "plenum_notice"
)

// overTLS believes a proxy's header, since a false one only makes a cookie stricter.
func overTLS(r *http.Request) bool {
	return r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https"
}

// name has, under TLS, the prefix that keeps other hosts of the domain from setting the cookie.
func (c cookie) name(r *http.Request) string {
	if overTLS(r) {
		return "__Host-" + string(c)
	}
	return string(c)
}

func (c cookie) read(r *http.Request) string {
	found, err := r.Cookie(c.name(r))
	if err != nil {
		return ""
	}
	value, _ := url.QueryUnescape(found.Value) // What we did not write is as good as nothing.
	return value
}

// set keeps the value until the given time, or with none until the browser closes.
func (c cookie) set(w http.ResponseWriter, r *http.Request, value string, expires time.Time) {
	http.SetCookie(w, &http.Cookie{
		Name: c.name(r), Value: url.QueryEscape(value), Path: "/", Expires: expires,
		// Strict would sign out whoever follows a link from an alert, or returns from single sign-on.
		SameSite: http.SameSiteLaxMode, HttpOnly: true, Secure: overTLS(r),
	})
}

func (c cookie) clear(w http.ResponseWriter, r *http.Request) { c.set(w, r, "", time.Unix(0, 0)) }
