package console

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
)

// visit is one request for a page. Templates see its exported part.
type visit struct {
	// Info and May are zero for a stranger.
	Info api.Info
	May  rights
	// Section is the entry of the menu that the page is under, and Live says that
	// the page keeps itself up to date.
	Section string
	Live    bool
	// Notice and Problem say what came of a form.
	Notice  notice
	Problem string

	w      http.ResponseWriter
	r      *http.Request
	log    *slog.Logger
	token  string
	client *apiclient.Client
	// err is that of the first call to fail. Later calls do nothing and return
	// zero, so a page is written as if none could.
	err error
}

func (c *Console) visit(w http.ResponseWriter, r *http.Request) *visit {
	token := sessionCookie.read(r)
	return &visit{w: w, r: r, log: c.config.Logger, token: token, client: apiclient.InProcess(c.config.API, token, r.RemoteAddr)}
}

func (v *visit) identify() {
	v.Info = get[api.Info](v, "/info")
	v.ask(v.May.questions()...)
}

// Username is empty for a token that is no user's.
func (v *visit) Username() string {
	if name, isUser := strings.CutPrefix(v.Info.Caller, "user:"); isUser {
		return name
	}
	return ""
}

// Direct reports whether the visitor is a token with fixed rights, such as a scheduler's.
func (v *visit) Direct() bool { return v.Username() == "" && len(v.Info.Roles) == 0 }

// Query returns a parameter of the page's URL.
func (v *visit) Query(name string) string { return v.r.URL.Query().Get(name) }

// Typed returns a field of the form that was sent, if it named this action.
func (v *visit) Typed(action, name string) string {
	if v.Problem == "" || v.field("do") != action {
		return ""
	}
	return v.field(name)
}

// field is exactly as it was sent, since a name may end in a space.
func (v *visit) field(name string) string { return v.r.PostForm.Get(name) }

// trimmed is for a field that a person types a new name into.
func (v *visit) trimmed(name string) string { return strings.TrimSpace(v.field(name)) }

// fail stops the page with an answer of the console's own.
func (v *visit) fail(status int, message string) {
	if v.err == nil {
		v.err = refusal(status, message)
	}
}

func call[T any](v *visit, method, path string, query url.Values, body any) (answer T) {
	if v.err == nil {
		answer, v.err = apiclient.Call[T](v.r.Context(), v.client, method, path, query, body)
	}
	return answer
}

// get reads from the API. The pairs are the names and values of parameters.
func get[T any](v *visit, path string, pairs ...string) T {
	return call[T](v, http.MethodGet, path, parameters(url.Values{}, pairs), nil)
}

func list[T any](v *visit, path string, pairs ...string) []T {
	return get[api.List[T]](v, path, pairs...).Items
}

// listed returns the page's own item from a list that has no route for one.
func listed[T any](v *visit, kind string, nameOf func(T) string) (item T, found bool) {
	items := list[T](v, "/"+kind+"s")
	at := slices.IndexFunc(items, func(item T) bool { return nameOf(item) == v.name() })
	if at < 0 {
		v.fail(http.StatusNotFound, fmt.Sprintf("%s %q does not exist", kind, v.name()))
		return item, false
	}
	return items[at], true
}

// find is get for something that may well be gone.
func find[T any](v *visit, path string) (_ T, found bool) {
	failed := v.err != nil
	answer := get[T](v, path)
	if found = v.err == nil; !failed && statusOf(v.err) == http.StatusNotFound {
		v.err = nil
	}
	return answer, found
}

func send[T any](v *visit, method, path string, body any) T {
	return call[T](v, method, path, nil, body)
}

func refusal(status int, message string) error {
	return &apiclient.Error{Status: status, Message: message}
}

func statusOf(err error) int {
	if refused, found := errors.AsType[*apiclient.Error](err); found {
		return refused.Status
	}
	if err != nil {
		return http.StatusInternalServerError
	}
	return http.StatusOK
}
