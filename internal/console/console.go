package console

import (
	"log/slog"
	"net/http"
)

// Config is what the console stands on.
type Config struct {
	// API is the handler of package api.
	API    http.Handler
	Logger *slog.Logger
	// SSOPath is where single sign-on starts, if there is any. The sign-in page
	// links to it, with the page to return to as ?next=.
	SSOPath string
}

// Console is the handler of every page.
type Console struct {
	config  Config
	handler http.Handler
}

// mostFormBytes is far more than the largest form, which is a role's permissions.
const mostFormBytes = 1 << 20

// New makes a console, to be served at /.
func New(config Config) *Console {
	c := &Console{config: config}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /static/{name}", serveStatic)
	mux.Handle("GET /favicon.ico", http.RedirectHandler(staticURL("icon.svg"), http.StatusFound))
	mux.HandleFunc("GET /sign-in", c.showSignIn)
	mux.HandleFunc("POST /sign-in", c.signIn)
	mux.HandleFunc("POST /sign-out", c.signOut)
	for _, p := range pages {
		mux.HandleFunc("GET "+p.path, c.signedIn(p.show))
		mux.HandleFunc("POST "+p.path, c.signedIn(p.act))
	}
	mux.HandleFunc("/", c.notFound)

	protection := http.NewCrossOriginProtection()
	protection.SetDenyHandler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c.visit(w, r).showProblem(refusal(http.StatusForbidden, "This form was sent from another site, so nothing was changed."))
	}))
	c.handler = http.MaxBytesHandler(protection.Handler(mux), mostFormBytes)
	return c
}

func (c *Console) ServeHTTP(w http.ResponseWriter, r *http.Request) { c.handler.ServeHTTP(w, r) }

func (c *Console) notFound(w http.ResponseWriter, r *http.Request) {
	v := c.visit(w, r)
	if v.token != "" {
		v.identify() // For the menu alone.
	}
	v.showProblem(refusal(http.StatusNotFound, "There is no page at this address."))
}
