package console

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"net/http"
	"sync"
)

//go:embed static
var static embed.FS

// staticVersion changes whenever a static file does.
var staticVersion = sync.OnceValue(func() string {
	sum := sha256.New()
	paths, _ := fs.Glob(static, "static/*") // Embedded files cannot fail to be read.
	for _, path := range paths {
		content, _ := static.ReadFile(path)
		sum.Write(content)
	}
	return fmt.Sprintf("%.6x", sum.Sum(nil))
})

func staticURL(name string) string { return link("/static/"+name, "v", staticVersion()) }

func serveStatic(w http.ResponseWriter, r *http.Request) {
	// During an upgrade, an old replica's file must not be kept under the new version.
	if r.URL.Query().Get("v") == staticVersion() {
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	w.Header().Set("X-Content-Type-Options", "nosniff")
	http.ServeFileFS(w, r, static, "static/"+r.PathValue("name"))
}
