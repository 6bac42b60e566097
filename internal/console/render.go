package console

import (
	"bytes"
	"embed"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"sync"
)

//go:embed templates
var templateFiles embed.FS

// functions are those that templates may call.
var functions = template.FuncMap{
	"static": staticURL, "link": link, "path": pathOf, "taskURL": taskURL,
	"number": number, "plural": plural, "percent": percent, "span": span, "seconds": seconds, "ago": ago, "utc": utc,
	"clip": clip, "sentence": sentence, "class": className, "advice": adviceFor,
	"confirm": confirm, "producer": producerOf, "busy": busyWith,
	// A template takes one argument, and this makes one of several.
	"list": func(items ...any) []any { return items },
}

// templates holds each page's, by its file's name. Files that start with "part_"
// are shared by all. They are parsed on first use, which most commands never reach.
var templates = sync.OnceValue(func() map[string]*template.Template {
	shared := template.Must(template.New("").Funcs(functions).ParseFS(templateFiles, "templates/part_*.html"))
	byName := map[string]*template.Template{}
	files, _ := fs.Glob(templateFiles, "templates/*.html") // The pattern is well formed.
	for _, file := range files {
		if name := strings.TrimSuffix(path.Base(file), ".html"); !strings.HasPrefix(name, "part_") {
			byName[name] = template.Must(template.Must(shared.Clone()).ParseFS(templateFiles, file))
		}
	}
	return byName
})

// contentPolicy allows nothing inline, and nothing from elsewhere.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// scene is what a template is given: the visit, and its page's own view.
type scene struct {
	*visit
	View any
}

// Part is the scene for a shared template that needs the visit too.
func (v *visit) Part(view any) scene { return scene{v, view} }

func (v *visit) render(status int, name string, view any) {
	var html bytes.Buffer
	if err := templates()[name].ExecuteTemplate(&html, "layout", v.Part(view)); err != nil {
		v.log.Error("a page could not be drawn", "page", name, "error", err)
		http.Error(v.w, "Plenum could not draw this page: the cause is in the server's log.", http.StatusInternalServerError)
		return
	}
	header := v.w.Header()
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Security-Policy", contentPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")
	v.w.WriteHeader(status)
	_, _ = html.WriteTo(v.w) // The visitor has hung up.
}

type problemView struct{ Title, Message string }

func (v *visit) showProblem(err error) {
	status := statusOf(err)
	// A page that found Postgres away comes back by itself.
	v.Live = status == http.StatusServiceUnavailable
	v.render(status, "problem", problemView{http.StatusText(status), err.Error()})
}
