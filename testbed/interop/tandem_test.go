//go:build linux

// Package interop tries the built binary as an operator would, over real sockets, and against
// programs that other people wrote: osmo-stp, Linux's SCTP, SIPp, Knot and tshark.
package interop

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"text/template"

	"github.com/tandem-gw/tandem/internal/testenv"
)

// binaryVariable names the binary under test. Where it is not set, the checkout is built.
const binaryVariable = "TANDEM"

func TestMain(m *testing.M) {
	if os.Getenv(binaryVariable) == "" {
		dir := must(os.MkdirTemp("", "interop"))
		defer os.RemoveAll(dir)
		path := filepath.Join(dir, "tandem")
		build := exec.Command("go", "build", "-o", path, "../../cmd/tandem")
		build.Env = append(os.Environ(), "CGO_ENABLED=0")
		if out, err := build.CombinedOutput(); err != nil {
			panic(fmt.Sprintf("go build: %v\n%s", err, out))
		}
		if err := os.Setenv(binaryVariable, path); err != nil {
			panic(err)
		}
	}
	m.Run()
}

var sourcesSeen sync.Once

// tandemPath names the binary. It looks at the sources too, since go test keeps a result for
// as long as the files that the test itself opened are unchanged.
func tandemPath(t *testing.T) string {
	sourcesSeen.Do(func() {
		check(t, filepath.WalkDir(testenv.Root(t), func(path string, entry fs.DirEntry, _ error) error {
			if strings.HasSuffix(path, "/.git") && entry.IsDir() {
				return fs.SkipDir
			}
			return nil
		}))
	})
	return os.Getenv(binaryVariable)
}

// A setup fills in testdata/tandem.yaml: a gateway with one link, one trunk and one SIP peer.
type setup struct {
	Host                netip.Addr // of all its sockets
	PointCode, Exchange int
	Link                string     // the link's keys, but for its name
	Circuits            netip.Addr // the far end of the trunk's voice
	Peer                netip.AddrPort
	Transport           string // of the peer
	ENUM                netip.AddrPort
}

// The ports of testdata/tandem.yaml, and of the neighbours.
const (
	m3uaPort    = 2905
	sipPort     = 5060
	peerPort    = 5070
	adminPort   = 8080
	circuitZero = 10000
)

// behindSwitch returns the setup of a gateway whose neighbours are a simulated switch and a peer.
func behindSwitch() setup {
	exchange := ownAddress()
	return setup{
		Host: ownAddress(), PointCode: gatewayCode, Exchange: switchCode, Circuits: exchange,
		Link: "transport: tcp, connect: " + exchange.String(),
		Peer: netip.AddrPortFrom(ownAddress(), peerPort), Transport: "udp",
	}
}

func (s setup) sip() netip.AddrPort { return netip.AddrPortFrom(s.Host, sipPort) }

func (s setup) text() string { return fill("tandem.yaml", s) }

// fill returns a file of testdata with its blanks filled in.
func fill[Blanks any](name string, blanks Blanks) string {
	var text strings.Builder
	if err := template.Must(template.ParseFiles(filepath.Join("testdata", name))).Execute(&text, blanks); err != nil {
		panic(err)
	}
	return text.String()
}

// A tandem is a running "tandem run".
type tandem struct {
	*process
	host netip.Addr
}

func startTandem(t *testing.T, s setup) *tandem { return runTandem(t, s.Host, s.text()) }

// runTandem returns once the gateway answers its probes.
func runTandem(t *testing.T, host netip.Addr, configuration string) *tandem {
	t.Helper()
	g := &tandem{start(t, tandemPath(t), "run", "-c", write(t, t.TempDir(), "tandem.yaml", configuration)), host}
	g.awaitStart()
	return g
}

// awaitStart also waits for the database, which on a busy machine may be later than the calls.
func (g *tandem) awaitStart() {
	g.t.Helper()
	if g.awaitOutput("started"); strings.Contains(g.output(), "before the database is ready") {
		eventually(g.t, "database", func() bool {
			return strings.Contains(g.output(), `"the database is ready"`) || strings.Contains(g.output(), "alarm cleared: database-away")
		})
	}
}

// health is the body of a probe.
type health struct {
	Ready       bool
	ActiveLinks int `json:"active_links"`
	Calls       int
	Malformed   map[string]int
}

var direct = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: patience}

func (g *tandem) probe(path string) (status int, h health) {
	g.t.Helper()
	response, err := direct.Get(fmt.Sprintf("http://%s:%d%s", g.host, adminPort, path))
	check(g.t, err)
	defer response.Body.Close()
	check(g.t, json.NewDecoder(response.Body).Decode(&h))
	return response.StatusCode, h
}

func (g *tandem) awaitReadiness(want int) {
	g.t.Helper()
	eventually(g.t, fmt.Sprint("status ", want, " from /readyz"), func() bool {
		status, _ := g.probe("/readyz")
		return status == want
	})
}

// finish checks that the calls have ended and that every message was understood, and then stops
// the gateway.
func (g *tandem) finish() {
	g.t.Helper()
	var h health
	eventually(g.t, "end of the calls", func() bool {
		_, h = g.probe("/healthz")
		return h.Calls == 0
	})
	for protocol, count := range h.Malformed {
		if count > 0 {
			g.t.Errorf("%d %s messages were counted as malformed", count, protocol)
		}
	}
	g.signal(syscall.SIGTERM)
	g.awaitCleanExit()
}

func (g *tandem) awaitCleanExit() {
	g.t.Helper()
	g.awaitSuccess()
	if log := g.output(); !strings.Contains(log, "stopped") || strings.Contains(log, "before every release") {
		g.t.Error("the gateway did not stop cleanly")
	}
}

// A record is a line of the JSON log.
type record struct {
	Time, Level, Msg string

	// Of a call that has ended.
	Caller, Called string
	From, To       struct{ Name string }
	Answered       bool
	Cause          int
}

// records returns the lines of a log that have this message. Every line must be JSON.
func records(t *testing.T, log, message string) (found []record) {
	t.Helper()
	for line := range strings.Lines(log) {
		var r record
		if err := json.Unmarshal([]byte(line), &r); err != nil || r.Time == "" || r.Level == "" {
			t.Fatalf("not a line of a JSON log (%v): %s", err, line)
		}
		if r.Msg == message {
			found = append(found, r)
		}
	}
	return found
}
