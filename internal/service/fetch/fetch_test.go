package fetch

import (
	"compress/gzip"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
)

func serve(t *testing.T, host string, handler http.HandlerFunc) string {
	listener, err := net.Listen("tcp", host+":0")
	if err != nil {
		t.Fatal(err)
	}
	server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: handler}}
	server.Start()
	t.Cleanup(server.Close)
	return server.URL
}

func TestClosedAddressesAreNeverReached(t *testing.T) {
	closed := serve(t, "127.0.0.1", func(http.ResponseWriter, *http.Request) { t.Error("the closed server was reached") })
	named := strings.Replace(closed, "127.0.0.1", "localhost", 1)
	open := serve(t, "127.0.38.80", func(w http.ResponseWriter, r *http.Request) {
		if to := r.URL.Query().Get("to"); to != "" {
			http.Redirect(w, r, to, http.StatusFound)
		} else {
			fmt.Fprint(w, "hello"+r.Referer())
		}
	})
	c := New(func(a netip.Addr) bool { return a.String() == "127.0.38.80" }, nil)
	for _, url := range []string{closed, named, open + "?to=" + closed, open + "?to=" + named} {
		if _, _, err := c.Get(t.Context(), Request{URL: url, Limit: 99}); !errors.Is(err, ErrClosed) {
			t.Errorf("%s: %v", url, err)
		}
	}
	if body, _, err := c.Get(t.Context(), Request{URL: open + "?to=/there", Limit: 99}); string(body) != "hello" {
		t.Errorf("the open server gave %q, %v", body, err)
	}
	if c.http.Transport.(*http.Transport).Proxy != nil {
		t.Error("a proxy would connect in our place")
	}
}

func TestLimitsAndVersions(t *testing.T) {
	site := serve(t, "127.0.0.1", func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/secret/round":
			http.Redirect(w, r, "round", http.StatusFound)
		case "/secret/packed":
			w.Header().Set("Content-Encoding", "gzip")
			z := gzip.NewWriter(w)
			defer z.Close()
			fmt.Fprint(z, strings.Repeat(" ", 1<<16))
		case "/secret/same":
			if r.Header.Get("If-None-Match") == `"1"` && r.Header.Get("If-Modified-Since") == "then" {
				w.WriteHeader(http.StatusNotModified)
			}
		default:
			http.NotFound(w, r)
		}
	})
	c := New(netip.Addr.IsLoopback, nil)
	for path, want := range map[string]string{"round": "more than 5 times", "packed": "limit of 1 KiB", "gone": "404 Not Found", "same": "not changed"} {
		_, _, err := c.Get(t.Context(), Request{URL: site + "/secret/" + path, Limit: 1 << 10, Have: Version{`"1"`, "then"}})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v, want %q", path, err, want)
		}
	}
	for _, url := range []string{"ftp://example.com/a", "file:a", "example.com", "http://"} {
		if c.Check(url) == nil {
			t.Errorf("%q passes", url)
		}
	}
}
