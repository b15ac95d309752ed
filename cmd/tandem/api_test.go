package main

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// changeNothing are the operations that a read-only token may use, though they are not GET.
var changeNothing = []string{"sign-out", "ask-gin"}

func TestEveryOperationWantsItsToken(t *testing.T) {
	t.Parallel()
	g := startGateway(t)
	viewer := g.newToken("viewer", "--read-only")
	var document struct {
		Paths map[string]map[string]struct {
			OperationID string
			Security    []json.RawMessage
		}
	}
	check(t, json.Unmarshal([]byte(g.expect(http.StatusOK, "GET /api/v1/openapi.json", "", bearer(viewer)).body), &document))
	guarded := 0
	for path, methods := range document.Paths {
		for method, op := range methods {
			if op.Security == nil {
				continue
			}
			guarded++
			route := strings.ToUpper(method) + " /api/v1" + regexp.MustCompile(`\{.*?\}`).ReplaceAllString(path, "x")
			g.expect(http.StatusUnauthorized, route, "")
			g.expect(http.StatusUnauthorized, route, "", bearer(g.token+"x"))
			if method != "get" && !slices.Contains(changeNothing, op.OperationID) {
				g.expect(http.StatusForbidden, route, "", bearer(viewer))
			}
		}
	}
	if guarded < 30 {
		t.Errorf("the document has %d operations that need a token", guarded)
	}
	for _, route := range []string{"GET /api/v1", "GET /api/v1/", "GET /api/v1/nothing", "PUT /api/v1/calls"} {
		g.expect(http.StatusUnauthorized, route, "")
		g.expect(http.StatusNotFound, route, "", bearer(viewer))
	}
	g.expect(http.StatusOK, "GET /healthz", "")
	g.expect(http.StatusServiceUnavailable, "GET /readyz", "")
	metrics := g.expect(http.StatusOK, "GET /metrics", "").body
	outcome{t: t, command: "/metrics", stdout: metrics}.prints("\ntandem_calls_active 0\n", `tandem_link_up{link="stp"} 0`, "\ngo_goroutines ")

	info := must(os.Stat(filepath.Join(g.at, "data", "admin.token")))
	if log := g.log(); strings.Contains(log, g.token) || strings.Contains(log, viewer) || !strings.Contains(log, "admin.token") {
		t.Errorf("the log must say where the token is, and not what:\n%s", log)
	}
	if info.Mode().Perm() != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("the token's mode is %v", info.Mode())
	}
}

func TestLimitsOfRequests(t *testing.T) {
	t.Parallel()
	g := startGateway(t)
	for _, path := range []string{
		"calls?limit=1001", "calls?limit=0", "calls?next=5", "calls/5", "records?limit=1001", "records?cause=128", "records?since=yesterday",
		"records?numbr=1", "records/export?format=xml", "audit?limit=1001", "circuits?state=red", "traces/live?number=x", "route", "route?number=x",
	} {
		g.expect(http.StatusUnprocessableEntity, "GET /api/v1/"+path, "", bearer(g.token))
	}
	for _, path := range []string{"calls/", "records/", "traces/"} {
		g.expect(http.StatusNotFound, "GET /api/v1/"+path+"c0000000000000001", "", bearer(g.token))
	}
	g.expect(http.StatusNotFound, "GET /api/v1/traces/c0000000000000001/pcap", "", bearer(g.token))
	const body = `{"name":"a"}`
	g.expect(http.StatusCreated, "POST /api/v1/tokens", body+strings.Repeat(" ", 64<<10-len(body)), bearer(g.token))
	g.expect(http.StatusRequestEntityTooLarge, "POST /api/v1/tokens", body+strings.Repeat(" ", 64<<10), bearer(g.token))
	g.expect(http.StatusBadRequest, "POST /api/v1/tokens", "{", bearer(g.token))
	g.expect(http.StatusUnprocessableEntity, "POST /api/v1/tokens", `{"name":"b","readonly":true}`, bearer(g.token))
	if got := g.expect(http.StatusOK, "GET /api/v1/route?number=+441632960001&from=voip", "", bearer(g.token)).body; !strings.Contains(got, `"called":"+441632960001"`) {
		t.Errorf("an unescaped plus gave %s", got)
	}
}

func TestSessions(t *testing.T) {
	t.Parallel()
	g := startGateway(t)
	signIn := func(token string) (header string) {
		t.Helper()
		r := g.expect(http.StatusOK, "POST /api/v1/session", `{"token":"`+token+`"}`)
		cookie := must(http.ParseSetCookie(r.header.Get("Set-Cookie")))
		if !cookie.HttpOnly || cookie.SameSite != http.SameSiteStrictMode || strings.Contains(cookie.Value, token) {
			t.Errorf("the cookie is %v", cookie)
		}
		if !strings.Contains(r.header.Get("Content-Security-Policy"), "default-src 'self'") || r.header.Get("X-Content-Type-Options") != "nosniff" {
			t.Errorf("the headers are %v", r.header)
		}
		return "Cookie: " + cookie.Name + "=" + cookie.Value
	}
	session := signIn(g.token)
	g.expect(http.StatusOK, "DELETE /api/v1/drain", "", session, "Sec-Fetch-Site: same-origin")
	for _, foreign := range []string{"Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site", "Origin: http://elsewhere.example"} {
		g.expect(http.StatusForbidden, "POST /api/v1/drain", "", session, foreign)
	}
	g.expect(http.StatusOK, "DELETE /api/v1/session", "", session)
	g.expect(http.StatusUnauthorized, "GET /api/v1/status", "", session)

	session = signIn(g.newToken("night", "--read-only"))
	g.expect(http.StatusOK, "GET /api/v1/session", "", session)
	g.expect(http.StatusForbidden, "POST /api/v1/drain", "", session)
	g.tandem("tokens", "revoke", "night").exits(0)
	g.expect(http.StatusUnauthorized, "GET /api/v1/status", "", session)

	for range 10 {
		g.expect(http.StatusUnauthorized, "POST /api/v1/session", `{"token":"mistyped"}`)
	}
	if r := g.expect(http.StatusTooManyRequests, "POST /api/v1/session", `{"token":"mistyped"}`); r.header.Get("Retry-After") == "" {
		t.Error("the refusal does not say for how long")
	}
	g.tandem("status").exits(0).prints("NOT READY")
}
