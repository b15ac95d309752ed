//go:build unix

package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/admin"
	"github.com/tandem-gw/tandem/internal/record"
)

// servedCalls are patterns for what outline makes of a record.
var servedCalls = []string{
	`^trunk \+44207\d+ > office \S+ answered`,
	`^sip \+447700\d+ > mobile \S+ answered`,
	`^trunk \+4411349601\d+ > carrier \S+ answered`,
	`^trunk .* failed 17 by callee`,
	`^sip .* failed 17 by callee`,
	`^sip .* failed 1 by callee`,
	`^trunk .* failed 3 by gateway`,
	`^trunk .* failed 16 by caller`,
	`^sip .* failed 16 by caller`,
	`^switch \+4480815705\d+ > .* \+441632960\d+ .* via office`,
	`^switch \+448081570001 > .* \+441632960100 .* via numbers`,
	`^trunk \+4411449601\d+ > carrier .* via numbers`,
	`^switch .* \+447700900\d+ answered .* via follow-me`,
	`^sip .* \+447700900\d+ answered .* via follow-me`,
	`^trunk .* 16 by gateway via votes`,
	`^switch .* 16 by gateway via votes`,
	`^sip .* 16 by gateway via votes`,
	`^trunk \+441614960001 .* answered .* via people`,
	`^sip \+441614960002 > .* \+447700900020 answered`,
	`^trunk \+441614960003 > .* \+442079460030 answered`,
}

func outline(r record.Record) string {
	result := "answered"
	if r.Answered.IsZero() {
		result = "failed"
	}
	return fmt.Sprintf("%s %s > %s %s %s %d by %s via %s", r.From.Kind, r.Dialled, r.To.Name, r.Called, result, r.Cause, r.ReleasedBy, r.Service)
}

func TestTheServedDemo(t *testing.T) {
	t.Parallel()
	temporary := t.TempDir()
	cmd := command(t, "demo", "--serve", "--listen", "127.0.0.1:0")
	cmd.Env = append(cmd.Env, "TMPDIR="+temporary)
	var complaints strings.Builder
	cmd.Stderr = &complaints
	printed := startDemo(t, cmd)
	g := &running{t: t, url: printed(`Console +(\S+)`), token: printed(`Token +(\S+)`), config: printed(`tandem status -c (.+)`)}

	missing := slices.Clone(servedCalls)
	g.await(func() string {
		for _, c := range fetch[struct{ Calls []admin.Call }](g, "/calls").Calls {
			if !c.Answered.IsZero() {
				g.tandem("calls", "release", c.ID.String()) // which may have just ended
			}
		}
		for _, r := range fetch[struct{ Records []record.Record }](g, "/records").Records {
			missing = slices.DeleteFunc(missing, func(pattern string) bool { return regexp.MustCompile(pattern).MatchString(outline(r)) })
		}
		return strings.Join(missing, "\n")
	})
	g.expect(http.StatusOK, "GET "+printed(`poll +http://[^/]+(\S+)`), "")
	signIn := fmt.Sprintf(`{"user": %q, "password": %q}`, printed(`as (\w+) with`), printed(`password (\S+)`))
	g.expect(http.StatusNoContent, "POST /api/v1/services/people/me/session", signIn)

	for _, order := range []string{"reset town all", "block town 1", "block town 2-5", "block town 17-20 --hardware", "query town all"} {
		g.tandem(append([]string{"circuits"}, strings.Fields(order)...)...).exits(0)
	}
	g.await(func() string {
		for _, c := range fetch[struct{ Trunks []admin.Trunk }](g, "/circuits?trunk=town").Trunks[0].Circuits {
			if c.Unconfirmed || c.State == "resetting" {
				return fmt.Sprintf("the switch's answer about %+v", c)
			}
		}
		return ""
	})
	g.tandem("status").exits(0).prints("No alarms")

	check(t, cmd.Process.Signal(os.Interrupt))
	if err := cmd.Wait(); err != nil || complaints.Len() > 0 {
		t.Errorf("it stopped with %v: %s", err, complaints.String())
	}
	if left := must(os.ReadDir(temporary)); len(left) > 0 {
		t.Errorf("it left %v", left)
	}
}

func TestTheServedDemosAddress(t *testing.T) {
	tandem(t, "demo", "--listen", "127.0.0.1:0").refuses("add --serve")
	tandem(t, "demo", "--serve", "--listen", "8080").refuses("127.0.0.1:8080")
	tandem(t, "demo", "--serve", "--listen", takenTCP(t)).exits(failed).complains("--listen")
}

// startDemo returns a way to pick things from its welcome.
func startDemo(t *testing.T, cmd *exec.Cmd) func(pattern string) string {
	lines := bufio.NewScanner(must(cmd.StdoutPipe()))
	check(t, cmd.Start())
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	var welcome string
	for !strings.Contains(welcome, "Ctrl-C") && lines.Scan() {
		welcome += lines.Text() + "\n"
	}
	return func(pattern string) string {
		found := regexp.MustCompile(pattern).FindStringSubmatch(welcome)
		if found == nil {
			_, _ = cmd.Process.Kill(), cmd.Wait()
			t.Fatalf("no %s in:\n%s%s", pattern, welcome, cmd.Stderr)
		}
		return found[1]
	}
}

func fetch[Reply any](g *running, path string) (reply Reply) {
	g.t.Helper()
	check(g.t, json.Unmarshal([]byte(g.expect(http.StatusOK, "GET "+admin.Prefix+path, "", bearer(g.token)).body), &reply))
	return reply
}

// await polls until nothing is missing.
func (g *running) await(missing func() string) {
	g.t.Helper()
	deadline := time.Now().Add(90 * time.Second)
	for what := missing(); what != ""; what = missing() {
		if time.Now().After(deadline) {
			g.t.Fatalf("still missing:\n%s", what)
		}
		time.Sleep(250 * time.Millisecond)
	}
}
