//go:build linux

package interop

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/tandem-gw/tandem/internal/admin"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
)

// operator gives a command the gateway's configuration.
func (g *tandem) operator(args ...string) []string { return append(args, g.cmd.Args[2:4]...) }

// operate runs a command, which must succeed and print these texts.
func (g *tandem) operate(line string, texts ...string) string {
	g.t.Helper()
	ctx, cancel := context.WithTimeout(g.t.Context(), patience)
	defer cancel()
	out, err := exec.CommandContext(ctx, g.cmd.Path, g.operator(strings.Fields(line)...)...).CombinedOutput()
	if err != nil {
		g.t.Fatalf("tandem %s: %v: %s", line, err, out)
	}
	expectTexts(g.t, "tandem "+line, string(out), texts...)
	return string(out)
}

func expectTexts(t *testing.T, what, all string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(all, text) {
			t.Errorf("%s has no %q:\n%s", what, text, all)
		}
	}
}

func (g *tandem) scrape(texts ...string) {
	g.t.Helper()
	response, err := direct.Get(fmt.Sprintf("http://%s:%d/metrics", g.host, adminPort))
	check(g.t, err)
	defer response.Body.Close()
	_, ours, _ := strings.Cut(string(must(io.ReadAll(response.Body))), "# HELP tandem_")
	if expectTexts(g.t, "/metrics", ours, texts...); strings.Contains(ours, subscriber) || strings.Contains(ours, extension) {
		g.t.Error("the metrics have a telephone number")
	}
}

func (g *tandem) liveCalls(flags string) (page admin.Calls) {
	g.t.Helper()
	check(g.t, json.Unmarshal([]byte(g.operate("calls --json "+flags)), &page))
	return page
}

func TestAnOperatorFindsAndReleasesCalls(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	g, x, p := startTandem(t, s), startSwitch(t, s.Circuits), startPhone(t, s.Peer, s.sip())
	x.dial(9, extension)
	p.pickUp(p.expect("INVITE"))
	x.expect(isup.ACM)
	x.expect(isup.ANM)
	refused := p.dial(subscriber)
	cic := x.expectIAM()
	g.scrape("\ntandem_calls_active 2\n", `tandem_circuits{state="busy",trunk="exchange"} 2`, `tandem_link_up{link="link"} 1`)
	page := g.liveCalls("--limit 1")
	if len(page.Calls) != 1 || page.Total != 2 || page.Next == 0 || page.Calls[0].State != "setup" {
		t.Fatalf("the first page is %+v", page)
	}
	x.hangUp(cic, userBusy)
	refused.Ack(p.expect("486"), nothing)

	id := g.liveCalls("").Calls[0].ID.String()
	g.operate("calls", id+"  answered", e164(subscriber)+"  "+e164(extension)+"  exchange/9  peer")
	g.operate("circuits --state busy", "exchange  9         busy   -           "+id+" in")
	drain := start(t, g.cmd.Path, g.operator("drain")...)
	drain.awaitOutput("1 call left")
	g.operate("status", "DRAINING", "1 call in progress", "active")
	g.operate("calls release "+id, "Released")
	x.expectRelease(normalClearing)
	p.expectBye()
	drain.awaitSuccess()
	g.operate("drain --cancel", "New calls are taken")
	eventually(t, "history of the calls", func() bool { return strings.Contains(g.operate("status"), "2 attempts and 1 answer") })

	busy := page.Calls[0].ID.String()
	if found := g.operate("records 0"+subscriber+" --unanswered --since 1h", busy, "callee    17 user busy"); strings.Contains(found, id) {
		t.Error("the search found the answered call")
	}
	g.operate("records --csv --cause 16", id, "tel:"+e164(subscriber), ",gateway,")
	g.operate("records --jsonl --party peer", `{"id":"`+id, `{"id":"`+busy)
	g.operate("trace "+busy, "peer", "Tandem", "exchange", "─ INVITE ─", "─ IAM ─", "│<─ REL ─", "│<─ 486")
	g.operate("trace -v "+busy, "Call-ID: "+refused.CallID, "ISUP REL, from exchange to Tandem")
	g.scrape("\ntandem_calls_active 0\n", `tandem_call_attempts_total{direction="in",trunk="peer"} 1`, `tandem_call_setup_seconds_count{trunk="peer"} 1`,
		`tandem_call_results_total{answered="false",cause="17",direction="out",trunk="exchange"} 1`)
	g.finish()
}

func TestAnOperatorBlocksCircuits(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	g, x := startTandem(t, s), startSwitch(t, s.Circuits)
	capture := filepath.Join(t.TempDir(), "live.pcap")
	live := start(t, g.cmd.Path, g.operator("trace", "--pcap", capture)...)
	live.awaitOutput("Capturing")
	order := func(line string, sent, answer isup.Type, settled string) {
		t.Helper()
		g.operate("circuits " + line)
		m := x.expect(sent)
		g.operate("circuits", "unconfirmed")
		m.Type = answer
		x.send(m)
		eventually(t, answer.String(), func() bool { return !strings.Contains(g.operate("circuits"), "unconfirmed") })
		g.operate("circuits", settled)
	}
	order("block exchange 5", isup.BLO, isup.BLA, "5         blocked  us (maintenance)")
	order("unblock exchange 5", isup.UBL, isup.UBA, "1-15      idle")
	order("block exchange 1-3 --hardware", isup.CGB, isup.CGBA, "1-3       blocked  us (hardware)")
	g.operate("circuits reset exchange 7")
	g.operate("circuits query exchange 9-10")
	x.expect(isup.CQM)
	g.operate("circuits check exchange 11")
	x.expect(isup.CCR)

	g.signal(syscall.SIGTERM)
	live.awaitSuccess()
	expectTexts(t, "the live capture", summaries(t, capture), "BLO (CIC 5)", "UBL (CIC 5)", "CGB (CIC 1)", "RSC (CIC 7)")
}

// summaries is Wireshark's reading of a capture.
func summaries(t *testing.T, capture string) string {
	return string(must(exec.CommandContext(t.Context(), testenv.Program(t, "tshark", "tshark"), "-n", "-r", capture).Output()))
}

func TestAnOperatorFollowsOneNumber(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	g, x, p := startTandem(t, s), startSwitch(t, s.Circuits), startPhone(t, s.Peer, s.sip())
	capture, single := filepath.Join(t.TempDir(), "live.pcap"), filepath.Join(t.TempDir(), "call.pcap")
	live := start(t, g.cmd.Path, g.operator("trace", "--number", "+441632960002", "--pcap", capture)...)
	live.awaitOutput("Capturing")
	for cic, called := range []string{extension, "1632960002"} {
		x.dial(isup.CIC(cic+1), called)
		p.Take(p.expect("INVITE")).Reply(486, nothing)
		p.expect("ACK")
		x.expectRelease(userBusy)
	}
	eventually(t, "call in the capture", func() bool { return strings.Contains(read(capture), "ACK sip:") })
	live.signal(syscall.SIGINT)
	live.awaitSuccess()
	var page struct{ Records []struct{ ID string } }
	check(t, json.Unmarshal([]byte(g.operate("records --json")), &page))
	g.operate("trace " + page.Records[0].ID + " --pcap " + single)
	for _, file := range []string{capture, single} {
		packets := summaries(t, file)
		if expectTexts(t, file, packets, "IAM (CIC 2)", "INVITE sip:+441632960002", "486 Busy"); strings.Contains(packets, "CIC 1") {
			t.Errorf("%s has the other call", file)
		}
	}
}

func TestTheAPIWorksWithoutTheDatabase(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	g := runTandem(t, s.Host, fmt.Sprintf("%s\nstore: {url: 'postgres://tandem@%s/tandem'}\n", s.text(), s.Host))
	g.awaitOutput("alarm: database-away")
	g.operate("status", "database-away")
	g.operate("circuits block exchange 1")
	g.awaitOutput("block-circuits")
	g.scrape("\ntandem_database_up 0\n", `tandem_alarms{kind="database-away"} 1`)
	if out, err := exec.CommandContext(t.Context(), g.cmd.Path, g.operator("records", "--csv")...).CombinedOutput(); err == nil || !strings.Contains(string(out), "database is away") {
		t.Errorf("tandem records: %v: %s", err, out)
	}
}
