package decode

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
)

func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

// data wraps a user part's message in M3UA.
func data(opc, dpc byte, service mtp3.Service, b []byte) []byte {
	be := binary.BigEndian
	m := be.AppendUint32([]byte{1, 0, 1, 1}, uint32(24+len(b)))
	m = be.AppendUint16(append(m, 0x02, 0x10), uint16(16+len(b)))
	return slices.Concat(m, []byte{0, 0, 0, opc, 0, 0, 0, dpc, byte(service), 2, 0, 7}, b)
}

func forward(b []byte) []byte  { return data(1, 2, mtp3.ISUP, b) }
func backward(b []byte) []byte { return data(2, 1, mtp3.ISUP, b) }

func iam(cic byte, called string) []byte {
	number := isup.Number{Digits: called, Nature: isup.NatureNational, Plan: isup.PlanISDN}.Append(nil)
	return slices.Concat([]byte{cic, 0, 0x01, 0, 0x20, 1, 0x0a, 0, 2, 0, byte(len(number))}, number)
}

func sam(cic byte, digits string) []byte {
	number := isup.Number{Digits: digits}.AppendSubsequent(nil)
	return slices.Concat([]byte{cic, 0, 0x02, 2, 0, byte(len(number))}, number)
}

func rel(cic byte) []byte { return []byte{cic, 0, 0x0c, 2, 0, 2, 0x80, 0x91} }
func rlc(cic byte) []byte { return []byte{cic, 0, 0x10, 0} }

func open(t *testing.T, path string) *capture.Reader {
	t.Helper()
	r, err := capture.Open(path, capture.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	return r
}

// captured holds the M3UA messages, a second apart.
func captured(t *testing.T, messages ...[]byte) *capture.Reader {
	t.Helper()
	var file bytes.Buffer
	w := tap.NewPcapWriter(&file)
	for i, m := range messages {
		w.Write(tap.Message{Time: time.Date(2026, 3, 1, 12, 0, i, 0, time.UTC), Protocol: tap.M3UA, Sent: true, Data: m})
	}
	path := filepath.Join(t.TempDir(), "test.pcap")
	if err := errors.Join(w.Flush(), os.WriteFile(path, file.Bytes(), 0o600)); err != nil {
		t.Fatal(err)
	}
	return open(t, path)
}

func printed(t *testing.T, o Options, messages ...[]byte) (string, Summary) {
	t.Helper()
	var out strings.Builder
	sum, err := Run(&out, captured(t, messages...), o)
	if err != nil {
		t.Fatal(err)
	}
	return out.String(), sum
}

func TestText(t *testing.T) {
	got, sum := printed(t, Options{},
		unhex("01000401 00000014 0006000c 00000001 00000002"),
		backward(rlc(5)),
		forward(rel(5)[:6]),
		data(1, 2, mtp3.BICC, rel(5)))
	want := `     1  2026-03-01 12:00:00.000000  127.0.0.1:2905 → 127.0.0.2:2905  M3UA  ASPAC
        routing context                      1, 2
     2  2026-03-01 12:00:01.000000  2 → 1  ISUP  CIC 5  RLC
     3  2026-03-01 12:00:02.000000  1 → 2  ISUP  CIC 5  REL  MALFORMED
        fault                                FAULT
        octets                               05000c02 0002
     4  2026-03-01 12:00:03.000000  1 → 2  BICC
        not decoded                          05000c02 00028091
`
	_, fault := isup.ITU.Decode(rel(5)[:6])
	if want = strings.Replace(want, "FAULT", fault.Error(), 1); got != want || sum != (Summary{4, 4, 1}) {
		t.Errorf("got %+v and\n%swant\n%s", sum, got, want)
	}
}

func TestMessagesAreNamed(t *testing.T) {
	udt := func(payload string) []byte {
		b := unhex(payload)
		return data(1, 2, mtp3.SCCP, slices.Concat(unhex("09 00 030507 024208 024208"), []byte{byte(len(b))}, b))
	}
	for want, message := range map[string][]byte{
		"CIC 1  IAM  from unknown to 1632960001":   forward(iam(1, "1632960001")),
		"CIC 1  SAM  digits 123":                   forward(sam(1, "123")),
		"CIC 1  REL  cause 17 (user busy)":         forward(rel(1)),
		"CIC 1  GRS  circuits 1-31":                forward(unhex("0100 17 01 01 1e")),
		"SCCP  UDT  ITU TCAP Begin":                udt("62 03 480101"),
		"SCCP  UDT  ITU TCAP End":                  udt("64 81 03 490101"),
		"SCCP  UDT  ANSI TCAP Response":            udt("e4 03 c70101"),
		"SCCP  UDT  SCCP management SST":           data(1, 2, mtp3.SCCP, unhex("09 00 030507 024201 024201 05 03 08 0100 00")),
		"SCCP  UDT\n":                              udt("62 01 00"),
		"SCCP  UDT  MALFORMED":                     data(1, 2, mtp3.SCCP, unhex("09 00 030507")),
		"TFP  transfer prohibited\n destination 9": data(1, 2, mtp3.Management, unhex("14 0900")),
		"MTP3 test  SLTM\n test pattern aabb":      data(1, 2, mtp3.Test, unhex("11 20 aabb")),
		"M3UA  ERR  invalid routing context":       unhex("01000000 00000010 000c0008 00000019"),
		"M3UA  DUNA  8 with 3 bits wild":           unhex("01000201 00000010 00120008 03000008"),
		"user and cause ISUP: unequipped":          unhex("01000205 00000010 02040008 00010005"),
		`info string "\x1b[2J"`:                    unhex("01000301 00000010 00040008 1b5b324a"),
		"M3UA  ASPUP  MALFORMED":                   unhex("01000301 0000000c 00110008"),
		"M3UA  MALFORMED\n fault version 2":        unhex("02000301 00000008"),
	} {
		got, _ := printed(t, Options{}, message)
		if !strings.Contains(squeeze(got), squeeze(want)) {
			t.Errorf("got\n%swant %q", got, want)
		}
	}
}

func squeeze(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r == ' ' }), " ")
}

func TestJSONKeysStay(t *testing.T) {
	got, _ := printed(t, Options{JSON: true}, backward(rlc(0)), unhex("01000301 00000010 00110008 00000009"), forward(rel(1)), forward(iam(1, "1234")))
	const ends = `"via":"M3UA","source":"127.0.0.1:2905","destination":"127.0.0.2:2905",`
	lines := strings.Split(got, "\n")
	for i, want := range []string{
		`{"frame":1,"time":"2026-03-01T12:00:00.000000000Z",` + ends + `"opc":2,"dpc":1,"service_indicator":5,"network_indicator":2,` +
			`"priority":0,"sls":7,"protocol":"ISUP","type":"RLC","cic":0,"parameters":[],"hex":"00001000"}`,
		ends + `"protocol":"M3UA","type":"ASPUP","parameters":[{"name":"ASP identifier","code":17,` +
			`"fields":[{"name":"value","value":"9"}],"hex":"00000009"}],"hex":"01000301000000100011000800000009"}`,
		`"type":"REL","cic":1,"cause":17,`,
		`"type":"IAM","cic":1,"called":"1234",`,
	} {
		if !strings.Contains(lines[i], want) {
			t.Errorf("got  %s\nwant %s", lines[i], want)
		}
	}
}

func TestFilters(t *testing.T) {
	messages := [][]byte{
		1:  forward(iam(1, "1632960001")),
		2:  forward(iam(2, "1632")),
		3:  data(3, 2, mtp3.ISUP, rel(1)), // another trunk's circuit 1
		4:  backward(iam(1, "5550100")),   // dual seizure
		5:  backward(rel(1)),
		6:  forward(rlc(1)),
		7:  forward(sam(2, "960001")),
		8:  forward(iam(1, "1632960002")), // the circuit's next call
		9:  backward(rel(1)),
		10: backward(rel(2)),
		11: forward(unhex("0100 17 01 01 03")), // GRS for circuits 1 to 4
		12: data(1, 2, mtp3.BICC, rel(2)),
		13: unhex("01000301 00000008"),
	}[1:]
	bound := func(text string) capture.TimeBound {
		b, err := capture.ParseTimeBound(text)
		if err != nil {
			t.Fatal(err)
		}
		return b
	}
	for want, filter := range map[string]capture.Filter{
		"[1 4 5 6 2 7 10]": {Number: "+44 1632 960001"},
		"[2 7 10 11]":      {Circuits: []isup.CIC{2}},
		"[11 12 13]":       {From: bound("10s")},
		"[5 6 7]":          {Number: "960001", From: bound("12:00:04"), Until: bound("8s")},
		"[]":               {Number: "777"},
	} {
		out, sum := printed(t, Options{JSON: true, Filter: filter}, messages...)
		var frames []int
		for _, rec := range parse(t, out) {
			frames = append(frames, rec.Frame)
		}
		if fmt.Sprint(frames) != want || sum.Shown != len(frames) || sum.Messages != len(messages) {
			t.Errorf("got frames %v and %+v, want %s", frames, sum, want)
		}
	}
}

type jsonLine struct {
	Frame                   int
	Protocol, Type, Carries string
}

func parse(t *testing.T, out string) (lines []jsonLine) {
	t.Helper()
	for text := range strings.Lines(out) {
		var line jsonLine
		if err := json.Unmarshal([]byte(text), &line); err != nil {
			t.Fatalf("%v in %s", err, text)
		}
		lines = append(lines, line)
	}
	return lines
}

func TestEverySharedCaptureDecodesOrIsNamed(t *testing.T) {
	expected := map[string]string{ // the first message, or what the file holds instead
		"ansi_tcap_over_itu_sccp_over_mtp3_over_mtp2.pcap": "SCCP UDT ANSI TCAP",

		"bicc.pcap":                 "BICC",
		"camel.pcap":                "SCCP UDT ITU TCAP",
		"centile_m3ua.cap":          "M3UA DAVA",
		"isup.cap":                  "ISUP IAM",
		"isup_load_generator.pcap":  "ISUP IAM",
		"japan_tcap_over_m2pa.pcap": "SCCP UDT SCCP management",
		"sctp-INIT-collision.cap":   "34 packets: 32 SCTP control, 2 SCTP data of another protocol",
		"sip-rtp-g711.pcap":         "852 packets: 839 RTP, 10 SIP, 3 UDP",
		"sipp_dtmf_2833_1.pcap":     "10 packets: 10 RTP",
	}
	folder := testenv.Shared(t, "captures")
	files, err := os.ReadDir(folder)
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		t.Run(file.Name(), func(t *testing.T) {
			var out strings.Builder
			want := expected[file.Name()]
			sum, err := Run(&out, open(t, filepath.Join(folder, file.Name())), Options{JSON: true})
			if errors.Is(err, ErrNoSS7) && want != "" && strings.HasSuffix(err.Error(), want) {
				return
			}
			if err != nil || sum.Malformed > 0 {
				t.Fatalf("%+v, %v", sum, err)
			}
			first := parse(t, out.String())[0]
			if got := squeeze(first.Protocol + " " + first.Type + " " + first.Carries); want != "" && got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		})
	}
}

func TestAWriteErrorEndsTheRun(t *testing.T) {
	closed, w := io.Pipe()
	closed.Close()
	sum, err := Run(w, captured(t, slices.Repeat([][]byte{forward(rel(1))}, 200)...), Options{})
	if !errors.Is(err, io.ErrClosedPipe) || sum.Messages == 200 {
		t.Errorf("got %+v, %v", sum, err)
	}
}
