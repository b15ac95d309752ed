// Package console is the operator's web console: the files of the folder site, as they are written.
//
// To give a type of hosted service T its page, add site/services/T.js; site/lib/page.js says what it
// exports. A page that needs no session is site/pages/NAME.html, and is served at /NAME and at every path
// below that. The files hold no secrets: all data comes from the API.
package console

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"strings"
	"time"
)

//go:embed site
var site embed.FS

// types are not left to the host's tables, since a browser refuses a module of the wrong type.
var types = map[string]string{
	".html": "text/html; charset=utf-8", ".css": "text/css; charset=utf-8",
	".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml",
}

// Handler serves the console's files.
func Handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /", serve)
	return mux
}

func serve(w http.ResponseWriter, r *http.Request) {
	name := fileOf(r.URL.Path)
	content, err := site.ReadFile("site" + name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	h := w.Header()
	h.Set("Content-Type", types[path.Ext(name)])
	// A browser asks each time, so that an upgrade leaves no old module among the new.
	h.Set("Cache-Control", "no-cache")
	h.Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(content)))
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
}

func fileOf(urlPath string) string {
	first, _, _ := strings.Cut(strings.TrimPrefix(urlPath, "/"), "/")
	if first == "" {
		return "/index.html"
	}
	if page, err := site.Open("site/pages/" + first + ".html"); err == nil {
		page.Close()
		return "/pages/" + first + ".html"
	}
	return urlPath
}
