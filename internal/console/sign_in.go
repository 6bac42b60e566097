package console

import (
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
)

type signInView struct {
	Next, SSO string
	// ByToken says that it was a token that has just been refused.
	ByToken bool
}

// Begin signs the browser in with a token of the API, and sends it to next if
// that is a page of ours, or else to the overview. With a zero time the sign-in
// lasts until the browser closes.
func (c *Console) Begin(w http.ResponseWriter, r *http.Request, token string, expires time.Time, next string) {
	sessionCookie.set(w, r, token, expires)
	redirect(w, localPath(next))
}

// Refuse shows the sign-in page, with the reason why a sign-in failed.
func (c *Console) Refuse(w http.ResponseWriter, r *http.Request, status int, message string) {
	view := signInView{Next: localPath(r.FormValue("next")), ByToken: r.PostForm.Has("token")}
	if c.config.SSOPath != "" {
		view.SSO = link(c.config.SSOPath, "next", view.Next)
	}
	v := c.visit(w, r)
	v.takeNotice()
	v.Problem = message
	v.render(status, "sign_in", view)
}

func (c *Console) showSignIn(w http.ResponseWriter, r *http.Request) {
	c.Refuse(w, r, http.StatusOK, "")
}

func (c *Console) signIn(w http.ResponseWriter, r *http.Request) {
	session := api.Session{AccessToken: strings.TrimSpace(r.PostFormValue("token"))}
	client := apiclient.InProcess(c.config.API, session.AccessToken, r.RemoteAddr)
	var err error
	if r.PostForm.Has("token") {
		if _, err = apiclient.Call[api.Info](r.Context(), client, http.MethodGet, "/info", nil, nil); statusOf(err) == http.StatusUnauthorized {
			err = refusal(http.StatusUnauthorized, "the token is unknown, expired or revoked")
		}
	} else {
		credentials := api.SignIn{Username: r.PostFormValue("username"), Password: r.PostFormValue("password")}
		session, err = apiclient.Call[api.Session](r.Context(), client, http.MethodPost, "/auth/token", nil, credentials)
	}
	if err != nil {
		c.Refuse(w, r, statusOf(err), err.Error())
		return
	}
	c.Begin(w, r, session.AccessToken, session.ExpiresAt, r.PostFormValue("next"))
}

func (c *Console) signOut(w http.ResponseWriter, r *http.Request) {
	v := c.visit(w, r)
	if v.token != "" {
		send[struct{}](v, http.MethodDelete, "/auth/token", nil)
	}
	sessionCookie.clear(w, r)
	// A refusal is no failure: a token is no sign-in to end, and an expired one has ended.
	if statusOf(v.err) >= http.StatusInternalServerError {
		c.Refuse(w, r, statusOf(v.err), "This browser has forgotten the sign-in, but Plenum could not end it: it lasts until it expires.")
		return
	}
	redirect(w, "/sign-in")
}

// signedIn finds who the visitor is, and sends a stranger to sign in.
func (c *Console) signedIn(serve func(*visit)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := c.visit(w, r)
		if v.token != "" {
			v.identify()
		}
		switch {
		case v.token == "" || statusOf(v.err) == http.StatusUnauthorized:
			if v.token != "" {
				sessionCookie.clear(w, r)
			}
			redirect(w, link("/sign-in", "next", r.URL.RequestURI()))
		case v.err != nil:
			v.showProblem(v.err)
		default:
			serve(v)
		}
	}
}

// localPath returns next if no browser could take it for another site's address.
// Browsers read a backslash as a slash, and drop tabs and line ends.
func localPath(next string) string {
	misleads := func(r rune) bool { return r == '\\' || unicode.IsControl(r) }
	if _, err := url.Parse(next); err != nil || !strings.HasPrefix(next, "/") || strings.HasPrefix(next, "//") || strings.ContainsFunc(next, misleads) {
		return "/"
	}
	return next
}

// redirect is [http.Redirect] without its cleaning of the path, so that what was checked is what is sent.
func redirect(w http.ResponseWriter, path string) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Location", path)
	w.WriteHeader(http.StatusSeeOther)
}
