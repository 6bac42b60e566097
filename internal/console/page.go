package console

import (
	"cmp"
	"net/http"
	"strings"
	"time"

	"github.com/plenum-dispatch/plenum/internal/api"
)

// page is what one address shows, and what its forms do.
type page struct {
	// path is a pattern of [http.ServeMux], whose one wildcard is {name}.
	path     string
	section  string
	template string
	load     func(*visit) any
	// actions are by the value of a form's field "do".
	actions actions
}

type actions map[string]func(*visit) notice

// notice says what an action did.
type notice struct {
	Text     string
	Warnings []string
	// Secret is shown this once, and never goes in a cookie.
	Secret string
	// next is the page to go on to, if not the same.
	next string
}

func (p page) show(v *visit) {
	v.takeNotice()
	p.draw(v, http.StatusOK)
}

// takeNotice picks up what the form before a redirect did.
func (v *visit) takeNotice() {
	// A live update in another tab must not take the notice that this one is about to show.
	if text := noticeCookie.read(v.r); text != "" && v.r.Header.Get("Plenum-Live") == "" {
		lines := strings.Split(text, "\n")
		v.Notice = notice{Text: lines[0], Warnings: lines[1:]}
		noticeCookie.clear(v.w, v.r)
	}
}

func (p page) draw(v *visit, status int) {
	view := p.load(v)
	if v.Section = p.section; v.err != nil {
		v.showProblem(v.err)
		return
	}
	v.Live = true
	v.render(status, p.template, view)
}

func (p page) act(v *visit) {
	action := p.actions[v.r.PostFormValue("do")]
	if action == nil {
		v.showProblem(refusal(http.StatusBadRequest, "This page has no such form."))
		return
	}
	switch done := action(v); {
	case v.err != nil:
		status := statusOf(v.err)
		v.Problem, v.err = v.err.Error(), nil
		p.draw(v, status)
	case done.Secret != "":
		v.Notice = done
		p.draw(v, http.StatusOK)
	default:
		// Escaped, this many characters of any script fit in a cookie.
		const most = 330
		text := strings.Join(append([]string{done.Text}, done.Warnings...), "\n")
		noticeCookie.set(v.w, v.r, clip(most, text), time.Time{})
		redirect(v.w, cmp.Or(done.next, v.r.URL.RequestURI()))
	}
}

// change changes the catalog. The text says what was done, for if it works.
func (v *visit) change(text, method, path string, body any) notice {
	return notice{Text: text, Warnings: send[api.Changes](v, method, path, body).Warnings}
}

func (n notice) then(path string) notice {
	n.next = path
	return n
}
