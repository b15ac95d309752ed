//go:build linux

package interop

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// signalling is a capture that the gateway's neighbours write.
type signalling struct {
	*tap.PcapWriter
	path string
}

func recordSignalling(t *testing.T) *signalling {
	file := must(os.Create(filepath.Join(t.TempDir(), "signalling.pcap")))
	t.Cleanup(func() { file.Close() })
	return &signalling{tap.NewPcapWriter(file), file.Name()}
}

func (s *signalling) judge(t *testing.T) []packet {
	t.Helper()
	check(t, s.Flush())
	return soundPackets(t, s.path)
}

type recordedListener struct {
	sctp.Listener
	log *signalling
}

func (l recordedListener) Accept() (sctp.Conn, error) {
	conn, err := l.Listener.Accept()
	return recordedConn{conn, l.log}, err
}

type recordedConn struct {
	sctp.Conn
	log *signalling
}

func (c recordedConn) Send(batch []sctp.Message) error {
	for _, m := range batch {
		c.record(m, false)
	}
	return c.Conn.Send(batch)
}

func (c recordedConn) Receive() (sctp.Message, error) {
	m, err := c.Conn.Receive()
	if err == nil {
		c.record(m, true)
	}
	return m, err
}

func (c recordedConn) record(m sctp.Message, byGateway bool) {
	c.log.Write(tap.Message{Time: time.Now(), Protocol: tap.M3UA, Sent: byGateway, Local: c.RemoteAddr(), Remote: c.LocalAddr(), Data: m.Data})
}

// inLayers is knownLayers for a capture with dialogues.
var inLayers = regexp.MustCompile(`:(sctp:m3ua(:isup(:q931)*|:sccp:tcap(:inap|:camel|:q931)*)?|sip(:sdp)?)$`)

// soundPackets reads a capture in which no packet may draw a warning.
func soundPackets(t *testing.T, path string) []packet {
	t.Helper()
	packets := dissect(t, path, "-e", "inap.code.local", "-e", "camel.local", "-e", "sip.from.tag")
	for _, p := range packets {
		const warning = 0x600000
		warned := slices.ContainsFunc(p["_ws.expert.severity"], func(level string) bool { return must(strconv.Atoi(level)) >= warning })
		if warned || p["_ws.malformed"] != nil || !inLayers.MatchString(p.get("frame.protocols")) {
			t.Fatalf("tshark finds fault with %v", p)
		}
	}
	return packets
}

// expectOperations checks the operation codes that tshark reads as INAP, and as CAP.
func expectOperations(t *testing.T, packets []packet, asINAP, asCAP string) {
	t.Helper()
	for field, want := range map[string]string{"inap.code.local": asINAP, "camel.local": asCAP} {
		if got := strings.Join(values(packets, field), " "); got != want {
			t.Errorf("%s is %q, want %q", field, got, want)
		}
	}
}

// expectSIP checks that each of these messages is there, and no other.
func expectSIP(t *testing.T, packets []packet, want ...string) {
	t.Helper()
	packets = slices.DeleteFunc(slices.Clone(packets), func(p packet) bool { return p["sip.CSeq.method"] == nil })
	if got := slices.Sorted(maps.Keys(count(packets))); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		t.Errorf("tshark finds %q, want %q", got, want)
	}
}

func TestTsharkReadsAReplayOfDialogues(t *testing.T) {
	for name, c := range map[string]struct{ file, as, operations string }{
		"on unusual subsystems, as the SCP":    {"camel.pcap", "100", "0 23 31 24"},
		"on unusual subsystems, as the switch": {"camel.pcap", "10", "0 23 35 31 24 36 24"}, // the replay hangs up at the cut
		"with titles, as the SCP":              {"camel2.pcap", "304", "0 23 20 24 22"},
		"with titles, as the switch":           {"camel2.pcap", "4000", "0 23 20 24 22"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := filepath.Join(t.TempDir(), "recorded.pcap")
			start(t, tandemPath(t), "replay", testenv.Shared(t, "captures/"+c.file), "--as", c.as, "--pcap", path).awaitSuccess()
			expectOperations(t, soundPackets(t, path), "", c.operations)
		})
	}
}
