package main

import (
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// A running gateway has the configuration that init writes, on a loopback address of its own.
type running struct {
	t                      *testing.T
	config, url, token, at string
	kill                   func()
}

// startGateway makes changes to the configuration: the old text, the new, and so on.
func startGateway(t *testing.T, changes ...string) *running {
	t.Helper()
	dir, host := t.TempDir(), fmt.Sprintf("127.%d.%d.%d", 1+rand.N(254), rand.N(256), 1+rand.N(254))
	g := &running{t: t, config: filepath.Join(dir, "tandem.yaml"), url: "http://" + host + ":8080", at: dir}
	tandem(t, "init", g.config).exits(0)
	g.edit(append(changes, "127.0.0.1", host)...)
	g.start()
	g.token = strings.TrimSpace(string(must(os.ReadFile(filepath.Join(dir, "data", "admin.token")))))
	return g
}

func (g *running) start() {
	t, log := g.t, must(os.Create(filepath.Join(g.at, "log")))
	defer log.Close()
	cmd := command(t, "run", "-c", g.config)
	cmd.Stderr = log
	check(t, cmd.Start())
	g.kill = func() { _, _ = cmd.Process.Kill(), cmd.Wait() }
	t.Cleanup(g.kill)
	for deadline := time.Now().Add(time.Minute); !strings.Contains(g.log(), "msg=started"); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("the gateway has not started:\n%s", g.log())
		}
	}
}

func (g *running) log() string { return string(must(os.ReadFile(filepath.Join(g.at, "log")))) }

func (g *running) edit(changes ...string) {
	text := strings.NewReplacer(changes...).Replace(string(must(os.ReadFile(g.config))))
	check(g.t, os.WriteFile(g.config, []byte(text), 0o600))
}

func (g *running) tandem(args ...string) outcome {
	g.t.Helper()
	return g.as("", append(args, "-c", g.config)...)
}

// as runs a command with a token in its environment.
func (g *running) as(token string, args ...string) outcome {
	g.t.Helper()
	cmd := command(g.t, args...)
	cmd.Env = append(cmd.Env, tokenVariable+"="+token)
	return execute(g.t, cmd)
}

func (g *running) newToken(args ...string) string {
	g.t.Helper()
	return strings.TrimSpace(g.tandem(append([]string{"tokens", "create"}, args...)...).exits(0).stdout)
}

type response struct {
	header http.Header
	body   string
}

// expect makes a request such as "GET /metrics", with headers such as "Origin: x", and checks its status.
func (g *running) expect(status int, route, body string, headers ...string) response {
	g.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request := must(http.NewRequestWithContext(g.t.Context(), method, g.url+path, strings.NewReader(body)))
	request.Header.Set("Content-Type", "application/json")
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
	}
	got, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	check(g.t, err)
	defer got.Body.Close()
	r := response{got.Header, string(must(io.ReadAll(got.Body)))}
	if got.StatusCode != status {
		g.t.Errorf("%s: status %d, want %d: %.300s", route, got.StatusCode, status, cmp.Or(r.body, "(no body)"))
	}
	return r
}

func bearer(token string) string { return "Authorization: Bearer " + token }
