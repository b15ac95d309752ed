package isup

import (
	"bytes"
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

var sampleValues = map[Code][]byte{
	ParamCalledPartyNumber:      Number{Digits: "1632960001", Stop: true, Nature: NatureNational, Plan: PlanISDN}.Append(nil),
	ParamSubsequentNumber:       Number{Digits: "123"}.AppendSubsequent(nil),
	ParamCauseIndicators:        Cause{Value: 17, Location: LocationTransit}.Append(nil),
	ParamRangeAndStatus:         Range{Count: 2, Status: []byte{3}}.Append(nil),
	ParamCircuitState:           octets("0c0c"),
	ParamUserServiceInformation: octets("8090a2"),
	ParamUserToUserInformation:  octets("046869"),
}

// samples returns a message of each type that the variant lays out, with what is mandatory.
func samples(v Variant) []Message {
	var messages []Message
	for i := range 256 {
		l := v.layout(Type(i))
		if l == nil {
			continue
		}
		m := Message{CIC: v.MaxCIC() - CIC(i), Type: Type(i)}
		for _, code := range l.fixed {
			m.Params = append(m.Params, Param{code, bytes.Repeat([]byte{1}, int(fixedSizes[code]))})
		}
		for _, code := range l.variable {
			m.Params = append(m.Params, Param{code, sampleValues[code]})
		}
		messages = append(messages, m)
	}
	return messages
}

// tshark runs it, with stdin as the capture that "-r -" names.
func tshark(t *testing.T, stdin []byte, args ...string) []byte {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "tshark", "tshark"), append([]string{"-n"}, args...)...)
	var stderr bytes.Buffer
	cmd.Stdin, cmd.Stderr = bytes.NewReader(stdin), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("tshark: %v\n%s", err, &stderr)
	}
	return out
}

func capture(t *testing.T, v Variant, messages []Message) []byte {
	t.Helper()
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	if err := w.WriteFileHeader(4096, layers.LinkTypeMTP3); err != nil {
		t.Fatal(err)
	}
	format := map[Variant]mtp3.Format{ITU: mtp3.Bits14, ANSI: mtp3.Bits24}[v]
	for _, m := range messages {
		data, err := v.Append(nil, m)
		if err != nil {
			t.Fatal(err)
		}
		packet := format.Append(nil, mtp3.Message{OPC: 1, DPC: 2, Service: mtp3.ISUP, Network: mtp3.National, Data: data})
		if err := w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(packet), Length: len(packet)}, packet); err != nil {
			t.Fatal(err)
		}
	}
	return file.Bytes()
}

// tsharkAcronyms has the types that tshark abbreviates in its own way.
var tsharkAcronyms = map[Type]string{UBA: "UBLA", USR: "UUI", IRS: "IDS", EXM: "EXIT"}

func TestTsharkReadsEveryType(t *testing.T) {
	for _, v := range []Variant{ITU, ANSI} {
		t.Run(v.String(), func(t *testing.T) {
			t.Parallel()
			messages := samples(v)
			for _, m := range samples(v) {
				if v.layout(m.Type).optional == always {
					m.Params = append(m.Params, param(ParamHopCounter, "1f"))
					messages = append(messages, m)
				}
			}
			out := tshark(t, capture(t, v, messages), "-r", "-", "-o", "mtp3.standard:"+v.String(), "-T", "fields",
				"-e", "_ws.col.Info", "-e", "isup.parameter_type", "-e", "_ws.malformed", "-e", "_ws.expert.message")
			lines := strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
			if len(lines) != len(messages) {
				t.Fatalf("%d lines for %d messages:\n%s", len(lines), len(messages), out)
			}
			for i, m := range messages {
				got := strings.Join(strings.Fields(strings.Replace(lines[i], ",0\t", "\t", 1)), " ")
				want := summary(v, m)
				if m.Type == SDN || m.Type == EXM { // tshark names these two, and looks no further
					got, _, _ = strings.Cut(got, ")")
					want, _, _ = strings.Cut(want, ")")
				}
				if got != want {
					t.Errorf("tshark says %q, want %q", got, want)
				}
			}
		})
	}
}

// summary is what tshark says of a message in which it finds every parameter and no fault.
func summary(v Variant, m Message) string {
	acronym, ok := tsharkAcronyms[m.Type]
	if !ok {
		acronym = m.Type.String()
	}
	var codes []string
	for _, p := range m.Params {
		codes = append(codes, strconv.Itoa(int(p.Code)))
	}
	text := strings.TrimSpace(fmt.Sprintf("%s (CIC %d) %s", acronym, m.CIC, strings.Join(codes, ",")))
	if v.layout(m.Type).optional != always {
		text += " No optional parameters are possible with this message type"
	}
	return text
}
