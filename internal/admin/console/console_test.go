package console

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"path"
	"regexp"
	"strings"
	"testing"
)

func get(target, etag string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, target, nil)
	r.Header.Set("If-None-Match", etag)
	Handler().ServeHTTP(w, r)
	return w
}

func TestOnlyFilesAreServed(t *testing.T) {
	for target, want := range map[string]int{"/": 200, "/lib/dom.js": 200, "/lib": 404, "/lib/": 404, "/console.go": 404, "/nothing/here": 404} {
		if got := get(target, "").Code; got != want {
			t.Errorf("%s gives %d, want %d", target, got, want)
		}
	}
	if got := get("/", get("/", "").Header().Get("ETag")).Code; got != http.StatusNotModified {
		t.Errorf("a file that the browser has gives %d", got)
	}
}

func TestNoFileTurnsTextIntoMarkup(t *testing.T) {
	markup := regexp.MustCompile(`innerHTML|outerHTML|insertAdjacentHTML|setHTML|document\.write|DOMParser|createContextualFragment|srcdoc`)
	err := fs.WalkDir(site, "site", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		target := strings.TrimPrefix(name, "site")
		if page, alone := strings.CutPrefix(target, "/pages"); alone && path.Ext(name) == ".html" {
			target = strings.TrimSuffix(page, ".html") + "/anything"
		}
		w := get(target, "")
		if w.Code != http.StatusOK || w.Header().Get("Content-Type") == "" {
			t.Errorf("%s gives %d, of type %q", target, w.Code, w.Header().Get("Content-Type"))
		}
		if found := markup.FindString(w.Body.String()); found != "" {
			t.Errorf("%s uses %s: build elements with lib/dom.js", name, found)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
