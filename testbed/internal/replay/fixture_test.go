package replay_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/replay"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A trace is a capture being made up, ten milliseconds a message.
type trace struct {
	*testing.T
	variant isup.Variant
	format  mtp3.Format
	frames  [][]byte
}

func newTrace(t *testing.T) *trace { return &trace{T: t, format: mtp3.Bits14} }

func (tr *trace) add(from, to mtp3.PointCode, m isup.Message) {
	data, err := tr.variant.Append(nil, m)
	if err != nil {
		tr.Fatal(err)
	}
	tr.frames = append(tr.frames, tr.format.Append(nil, mtp3.Message{OPC: from, DPC: to, Service: mtp3.ISUP, Network: mtp3.National, Data: data}))
}

// call adds messages such as ">IAM <ACM >REL/16 <RLC", where > is from a to b.
func (tr *trace) call(a, b mtp3.PointCode, cic isup.CIC, course string) *trace {
	for word := range strings.FieldsSeq(course) {
		from, to := a, b
		if word[0] == '<' {
			from, to = b, a
		}
		name, detail, _ := strings.Cut(word[1:], "/")
		tr.add(from, to, tr.message(cic, name, detail))
	}
	return tr
}

func (tr *trace) message(cic isup.CIC, name, detail string) isup.Message {
	n, _ := strconv.Atoi(detail)
	m := isup.Message{CIC: cic}
	for m.Type.String() != name {
		m.Type++
	}
	switch m.Type {
	case isup.IAM:
		if detail == "" {
			detail = "1632960001"
		}
		return sim.IAM(cic, sim.National(detail), sim.National("1632960999"))
	case isup.ACM, isup.CON:
		m.Params = sim.ACM(cic, isup.CalledStatus(n)).Params
	case isup.REL, isup.CFN:
		m.Params = sim.REL(cic, isup.CauseValue(n)).Params
	case isup.CPG:
		m.Params = []isup.Param{sim.Param(isup.ParamEventInformation, byte(n))}
	case isup.SAM:
		m.Params = []isup.Param{sim.Param(isup.ParamSubsequentNumber, isup.Number{Digits: detail}.AppendSubsequent(nil)...)}
	case isup.GRS:
		m.Params = []isup.Param{sim.Param(isup.ParamRangeAndStatus, byte(n))}
	case isup.COT:
		m.Params = []isup.Param{sim.Param(isup.ParamContinuity, 1)}
	}
	return m
}

func (tr *trace) save() string {
	path := filepath.Join(tr.TempDir(), "trace.pcap")
	file, err := os.Create(path)
	if err != nil {
		tr.Fatal(err)
	}
	defer file.Close()
	w := pcapgo.NewWriter(file)
	err = w.WriteFileHeader(65535, layers.LinkTypeMTP3)
	for i := 0; i < len(tr.frames) && err == nil; i++ {
		size := len(tr.frames[i])
		err = w.WritePacket(gopacket.CaptureInfo{Timestamp: time.UnixMilli(1e12 + 10*int64(i)), CaptureLength: size, Length: size}, tr.frames[i])
	}
	if err != nil {
		tr.Fatal(err)
	}
	return path
}

func run(t *testing.T, o replay.Options) (replay.Summary, []replay.Result) {
	t.Helper()
	var results []replay.Result
	o.Progress = func(float64) {}
	o.Report = func(r replay.Result) error {
		results = append(results, r)
		return nil
	}
	summary, err := replay.Run(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	return summary, results
}

// expect checks each call's outcome, given as "matched" or as "differs: reason".
func (tr *trace) expect(o replay.Options, want ...string) []replay.Result {
	tr.Helper()
	o.Path = tr.save()
	_, results := run(tr.T, o)
	var got []string
	for _, r := range results {
		got = append(got, strings.TrimSuffix(fmt.Sprintf("%s: %s", r.Outcome, r.Reason), ": "))
	}
	if strings.Join(got, "\n") != strings.Join(want, "\n") {
		tr.Errorf("got  %q\nwant %q", got, want)
	}
	return results
}

// operator returns a configuration whose addresses lead nowhere, with some keys for its peer.
func operator(t *testing.T, peerKeys, routes string) *config.Config {
	t.Helper()
	cfg, err := config.Parse("tandem.yaml", fmt.Appendf(nil, `
numbering: {country_code: 44}
ss7: {point_code: 900, links: {name: stp, connect: 192.0.2.1}}
trunks:
  - {name: exchange, point_code: 901, circuits: 1-2, bearer: {local: "192.0.2.10:10000", remote: "192.0.2.2:30000"}}
sip:
  listen: udp:192.0.2.10
  peers:
    - {name: voip, address: sip.example.net, %s}
    - {name: spare, address: 192.0.2.30}
enum: {servers: 192.0.2.53}
routes: [{from: voip, to: exchange}, %s]
`, peerKeys, routes))
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}
