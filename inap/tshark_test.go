package inap

import (
	"encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// A probe is a component for tshark to read.
type probe struct {
	protocol  Protocol
	component tcap.Component
	shows     string
}

// dissect returns tshark's summary, and what it shows beneath TCAP, for each probe, in a dialogue of its own.
func dissect(t *testing.T, probes []probe) []string {
	t.Helper()
	const linkMTP3 = 141
	le := binary.LittleEndian
	file := le.AppendUint32(unhex("d4c3b2a1 02000400 00000000 00000000 ffff0000"), linkMTP3)
	for i, p := range probes {
		begin := tcap.Message{
			Type: tcap.Begin, OTID: tcap.TransactionID{Value: uint32(i), Size: 4},
			Dialogue:   tcap.DialoguePortion{PDU: tcap.AARQ, Context: p.protocol.Context()},
			Components: []tcap.Component{p.component},
		}
		address := sccp.Address{SSN: pick[sccp.SSN](p.protocol.IsCAP(), 146, 241)}
		udt, err := sccp.Codec{}.Append(nil, sccp.Message{Type: sccp.UDT, Called: address, Calling: address, Data: begin.Append(nil)})
		if err != nil {
			t.Fatal(err)
		}
		frame := mtp3.Bits14.Append(nil, mtp3.Message{OPC: 1, DPC: 2, Service: mtp3.SCCP, Data: udt})
		size := le.AppendUint32(nil, uint32(len(frame)))
		file = slices.Concat(file, make([]byte, 8), size, size, frame)
	}
	path := filepath.Join(t.TempDir(), "operations.pcap")
	if err := os.WriteFile(path, file, 0o600); err != nil {
		t.Fatal(err)
	}
	out, err := exec.Command(testenv.Program(t, "tshark", "tshark"), "-n", "-r", path, "-P", "-O", "inap,camel", "-S", "END OF FRAME").Output()
	frames := strings.Split(string(out), "END OF FRAME")
	frames = frames[:len(frames)-1]
	if err != nil || len(frames) != len(probes) {
		t.Fatalf("tshark shows %d of %d frames: %v", len(frames), len(probes), err)
	}
	return frames
}

var complaint = regexp.MustCompile(`(?i)malformed|expert info|BER error|unreassembled|dissector bug`)

// afterAnyParameter is what tshark 4.0 adds once it has read the parameter of any CAP error. It
// finds no fault with the same octets in INAP.
const afterAnyParameter = "BER Error: This field lies beyond the end"

func checkWithTshark(t *testing.T, probes []probe) {
	t.Helper()
	for i, shown := range dissect(t, probes) {
		p := probes[i]
		if p.protocol.IsCAP() && p.component.Type == tcap.Error {
			shown, _, _ = strings.Cut(shown, afterAnyParameter)
		}
		if complaint.MatchString(shown) {
			t.Errorf("%v %x: tshark complains:\n%s", p.protocol, p.component.Parameter, shown)
			continue
		}
		rest := shown
		for want := range strings.SplitSeq(p.shows, " | ") {
			if condition, text, _ := strings.Cut(want, " "); condition[0] == '@' { // only where the protocol's name has this
				if want = text; !strings.Contains(p.protocol.String(), condition[1:]) {
					continue
				}
			}
			var found bool
			if _, rest, found = strings.Cut(rest, want); !found {
				t.Errorf("%v %x: tshark does not show %q in its place:\n%s", p.protocol, p.component.Parameter, want, shown)
				break
			}
		}
	}
}

func TestTsharkReadsEveryOperation(t *testing.T) {
	var probes []probe
	for _, p := range allProtocols {
		sent := map[Code]bool{}
		for _, s := range samples {
			if !p.has(s.in) {
				continue
			}
			c := tcap.Component{Type: tcap.Invoke, ID: 1, Op: tcap.LocalCode(int(s.op.Code())), Parameter: encode(t, p, s.op)}
			if _, ok := s.op.(*ReceivedInformation); ok {
				c.Type = tcap.Result
			}
			probes, sent[s.op.Code()] = append(probes, probe{p, c, s.shows}), true
		}
		for code := range operations {
			if p.Has(code) && !sent[code] {
				t.Errorf("%v has no sample of %v", p, code)
			}
		}
	}
	checkWithTshark(t, probes)
}

func TestTsharkReadsEveryError(t *testing.T) {
	var probes []probe
	for e, shows := range map[Error]string{
		{Code: MissingCustomerRecord}: "missingCustomerRecord",
		{Code: ETCFailed}:             "eTCFailed",
		{Code: CancelFailed, Reason: ReasonTooLate, InvokeID: 5}: "cancelFailed | tooLate (1) | operation: 5",
		{Code: RequestedInfoError, Reason: ReasonUnknownInfo}:    "requestedInfoError | unknownRequestedInfo (1)",
		{Code: SystemFailure, Reason: ReasonEndUserFailure}:      "systemFailure | endUserFailure (4)",
		{Code: TaskRefused}: "taskRefused | generic (0)",
	} {
		if got := ParseError(e.Code, e.Append(nil)); got != e {
			t.Errorf("%v comes back as %v", e, got)
		}
		for _, p := range allProtocols {
			c := tcap.Component{Type: tcap.Error, ID: 1, Error: tcap.LocalCode(int(e.Code)), Parameter: e.Append(nil)}
			probes = append(probes, probe{p, c, shows})
		}
	}
	checkWithTshark(t, probes)
}

func TestTsharkKnowsOurNames(t *testing.T) {
	var probes []probe
	for _, p := range []Protocol{CS2, CAP4} {
		for code := range Code(256) {
			if name, ok := p.OperationName(code); ok {
				probes = append(probes, probe{p, tcap.Component{Type: tcap.Invoke, Op: tcap.LocalCode(int(code))}, name})
			}
		}
	}
	for i, shown := range dissect(t, probes) {
		// tshark has no INAP operations between SCFs, or for call-unrelated services.
		p := probes[i]
		if code, _ := p.component.Op.Local(); (code < 112 || code > 134) && !strings.Contains(strings.ToLower(shown), strings.ToLower(" "+p.shows+" ")) {
			t.Errorf("%v: tshark does not call %d %s:\n%s", p.protocol, code, p.shows, shown)
		}
	}
}
