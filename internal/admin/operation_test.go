package admin

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tandem-gw/tandem/internal/call"
)

// The operations are tried through the commands, in cmd/tandem and testbed/interop.

func TestUploadsAreBoundedAndDownloadsFailPlainly(t *testing.T) {
	a := newAPI(Options{Log: slog.New(slog.DiscardHandler)})
	Handle(a, Operation{ID: "echo", Route: "PUT /echo", Access: Public, MaxBody: 1 << 20, Consumes: "text/plain"},
		func(ctx context.Context, _ *struct{}) (*huma.StreamResponse, error) {
			body, err := io.ReadAll(Request(ctx).Body)
			if err != nil {
				return nil, err
			}
			return Download("text/plain", "echo.txt", func(w *Stream) error {
				before, after, fails := strings.Cut(string(body), "!")
				if before != "" {
					_, err = io.WriteString(w, before)
				}
				if fails {
					return errors.New(after)
				}
				return err
			})
		})
	server := httptest.NewServer(a.mux)
	defer server.Close()
	echo := func(text string) (status int, body string, err error) {
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodPut, server.URL+Prefix+"/echo", strings.NewReader(text))
		response, err := server.Client().Do(request)
		if err != nil {
			return 0, "", err
		}
		defer response.Body.Close()
		read, err := io.ReadAll(response.Body)
		return response.StatusCode, string(read), err
	}
	largest := strings.Repeat("x", 1<<20)
	if status, body, err := echo(largest); status != http.StatusOK || body != largest {
		t.Errorf("at the limit: %d, %d octets, %v", status, len(body), err)
	}
	if status, _, err := echo(largest + "x"); status != http.StatusRequestEntityTooLarge {
		t.Errorf("above the limit: %d, %v", status, err)
	}
	if status, body, _ := echo("!a secret"); status != http.StatusInternalServerError || strings.Contains(body, "secret") {
		t.Errorf("a failure at the start: %d, %s", status, body)
	}
	if _, _, err := echo(largest[:1<<16] + "!late"); err == nil {
		t.Error("half a download passed for a whole one")
	}
}

func TestHistoryKeepsFifteenMinutes(t *testing.T) {
	var h history
	var totals call.Totals
	for second := range uint64(1000) {
		totals.Attempts += second
		h.add(time.Time{}, totals)
	}
	totals.Attempts--
	h.add(time.Time{}, totals)
	if got := h.read().Attempts; len(got) != 900 || got[0] != 101 || got[898] != 999 || got[899] != 0 {
		t.Errorf("the history is %v", got)
	}
}

func TestSessionsAndThrottlingEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			s        sessions
			throttle Throttle
		)
		other, first := s.begin("another's"), s.begin("secret")
		for range maxSessions {
			time.Sleep(time.Second)
			s.begin("secret")
		}
		if s.secret(first) != "" || s.secret(other) == "" {
			t.Error("a token's further session must end its own oldest, and no other")
		}
		allowed := func(client string) bool {
			_, ok := throttle.charge(netip.MustParsePrefix(client))
			return ok
		}
		for range maxFailures {
			allowed("192.0.2.1/32")
		}
		if allowed("192.0.2.1/32") || !allowed("192.0.2.2/32") {
			t.Error("the client that failed must wait, and no other")
		}
		time.Sleep(sessionLife)
		if s.secret(other) != "" || !allowed("192.0.2.1/32") {
			t.Error("a session or a wait has outlived its time")
		}
	})
}
