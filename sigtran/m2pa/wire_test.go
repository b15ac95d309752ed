package m2pa

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

var dialects = []struct {
	dialect
	standard string // in tshark's word
}{{dialect{mtp3.Bits14, false}, "ITU"}, {dialect{mtp3.Bits24, true}, "ANSI"}, {dialect{mtp3.Bits24, false}, "Chinese ITU"}}

// signals pairs each with lines of tshark's account of it.
var signals = []struct {
	signal
	lines []string
}{
	{signal{heading: coo, code: 5, value: 100}, []string{"Changeover-order", "Number: 100"}},
	{signal{heading: coa, code: 5, value: 127}, []string{"Changeover-ack", "Number: 127"}},
	{signal{heading: xco, code: 5, value: 0xabcdef}, []string{"Extended changeover-order", "Number: 11259375"}},
	{signal{heading: xca, code: 5, value: 0x010203}, []string{"Extended changeover-ack", "Number: 66051"}},
	{signal{heading: cbd, code: 5, value: 201}, []string{"Changeback-declaration", "Code: 201"}},
	{signal{heading: cba, code: 5, value: 17}, []string{"Changeback-ack", "Code: 17"}},
	{signal{heading: eco, code: 5}, []string{"Emergency-changeover-order"}},
	{signal{heading: eca, code: 5}, []string{"Emergency-changeover-ack"}},
	{signal{heading: lid, code: 5}, []string{"Link inhibit denied"}},
	{signal{heading: lua, code: 5}, []string{"Link uninhibit ack"}},
	{signal{heading: tfp, about: 12345}, []string{"Transfer-prohibited", "12345"}},
	{signal{heading: tfr, about: 12345}, []string{"Transfer-restricted", "12345"}},
	{signal{heading: tfa, about: 12345}, []string{"Transfer-allowed", "12345"}},
	{signal{heading: rst, about: 12345}, []string{"route-set-test prohibited", "12345"}},
	{signal{heading: rsr, about: 12345}, []string{"route-set-test restricted", "12345"}},
	{signal{heading: tfc, about: 12345, value: 2}, []string{"Transfer-controlled", "12345"}},
	{signal{heading: upu, about: 12345, value: 0x15}, []string{"User part unavailable", "12345", "User: ISUP", "Unequipped"}},
	{signal{heading: tra}, []string{"Traffic-restart-allowed"}},
	{signal{heading: sltm, code: 5, pattern: []byte{0xa1, 0xb2, 0xc3}}, []string{"link test message", "a1b2c3"}},
	{signal{heading: slta, code: 5, pattern: []byte{0xa1}}, []string{"link test acknowledgement", "a1"}},
}

func TestTsharkReadsEveryMessage(t *testing.T) {
	tshark := testenv.Program(t, "tshark", "tshark")
	states := []string{
		"Alignment", "Proving Normal", "Proving Emergency", "Ready", "Processor Outage", "Processor Outage Ended", "Busy", "Busy Ended", "Out of Service",
	}
	for _, d := range dialects {
		t.Run(d.standard, func(t *testing.T) {
			t.Parallel()
			var (
				file bytes.Buffer
				want [][]string
			)
			w, n := tap.NewPcapWriter(&file), level3{dialect: d.dialect, own: 2}
			write := func(m message, lines ...string) {
				m.bsn, m.fsn = 0xfedcba, 7
				w.Write(tap.Message{Time: time.Now(), Protocol: tap.M2PA, Sent: true, Data: m.append(nil)})
				want = append(want, append(lines, "BSN: 16702650", "FSN: 7"))
			}
			for i, name := range states {
				write(message{status: status(i + 1)}, fmt.Sprintf("Link Status: %s (%d)", name, i+1))
			}
			write(message{}, "User Data")
			for _, s := range signals {
				lines := slices.Clone(s.lines)
				switch {
				case s.code != 0 && d.ansi:
					lines = append(lines, "Link Code: 5")
				case s.code != 0:
					lines = append(lines, "Selector: 5")
				case s.heading == tfc && d.standard != "Chinese ITU": // for which tshark shows no level
					lines = append(lines, "Status: 2")
				}
				write(message{unit: n.unit(1, s.signal)}, lines...)
			}
			path := filepath.Join(t.TempDir(), "m2pa.pcap")
			if err := w.Flush(); err != nil || os.WriteFile(path, file.Bytes(), 0o600) != nil {
				t.Fatal("cannot write the capture", err)
			}
			out, err := exec.Command(tshark, "-r", path, "-V", "-o", "mtp3.standard:"+d.standard).Output()
			frames := strings.Split(string(out), "\nFrame ")
			if err != nil || len(frames) != len(want) {
				t.Fatalf("%v, with %d frames of %d", err, len(frames), len(want))
			}
			for i, frame := range frames {
				_, frame, _ = strings.Cut(frame, "MTP2 Peer Adaptation Layer")
				missing := slices.DeleteFunc(want[i], func(line string) bool { return strings.Contains(frame, line) })
				if len(missing) > 0 || strings.Contains(frame, "Malformed") || strings.Contains(frame, "Expert Info") {
					t.Errorf("%q is not in:%s", missing, frame)
				}
			}
		})
	}
}

func TestSignalsSurviveEveryDialect(t *testing.T) {
	for _, d := range dialects {
		for _, s := range signals {
			if got, err := d.decode(d.encode(s.signal)); err != nil || fmt.Sprint(got) != fmt.Sprint(s.signal) {
				t.Errorf("%s: %v came back as %v, %v", d.standard, s.signal, got, err)
			}
		}
	}
}

// Level 2 stands in for each end of a real link in turn. Given the other end's messages and the same
// signal units, it must send the same octets, acknowledgements included.
func TestCapturedLink(t *testing.T) {
	type packet struct {
		from   layers.SCTPPort
		octets []byte
	}
	var packets []packet
	file, err := os.ReadFile(testenv.Shared(t, "captures/japan_tcap_over_m2pa.pcap"))
	if err != nil {
		t.Fatal(err)
	}
	reader, err := pcapgo.NewReader(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	for p := range gopacket.NewPacketSource(reader, reader.LinkType()).Packets() {
		header := p.Layer(layers.LayerTypeSCTP).(*layers.SCTP)
		for chunks := header.Payload; len(chunks) >= 4; {
			size := int(chunks[2])<<8 | int(chunks[3])
			if chunks[0] == 0 {
				packets = append(packets, packet{header.SrcPort, chunks[16:size]})
			}
			chunks = chunks[min((size+3)&^3, len(chunks)):]
		}
	}
	if len(packets) < 6 {
		t.Fatalf("the capture has %d messages", len(packets))
	}
	opening, _ := decode(packets[0].octets)
	for port, counts := range map[layers.SCTPPort]transfer{
		packets[0].from: {fsn: opening.fsn - 1, received: opening.bsn, told: opening.bsn},
		packets[1].from: {fsn: opening.bsn, received: opening.fsn - 1, told: opening.fsn - 1},
	} {
		l := level2{state: inService, transfer: counts}
		for i, p := range packets {
			if p.from != port {
				if _, err := l.receive(p.octets); err != nil {
					t.Fatalf("message %d: %v", i+1, err)
				}
				continue
			}
			if len(p.octets) > headerSize {
				l.send(p.octets[headerSize+1:])
			}
			if !l.hasOutput() || !bytes.Equal(l.next().append(nil), p.octets) || l.hasOutput() {
				t.Fatalf("at port %d, message %d is not what we send", port, i+1)
			}
		}
		if len(l.unacknowledged) > 0 {
			t.Errorf("at port %d, %d messages are not acknowledged", port, len(l.unacknowledged))
		}
	}
}

func FuzzSignal(f *testing.F) {
	for _, d := range dialects {
		for _, s := range signals {
			m := d.encode(s.signal)
			f.Add(uint8(m.Service), m.Data)
		}
	}
	f.Fuzz(func(t *testing.T, service uint8, data []byte) {
		for _, d := range dialects {
			s, err := d.decode(mtp3.Message{Service: mtp3.Service(service % 3), SLS: service >> 4, Data: data})
			if _, known := layouts[s.heading]; err != nil || !known {
				continue
			}
			if again, err := d.decode(d.encode(s)); err != nil || fmt.Sprint(again) != fmt.Sprint(s) {
				t.Fatalf("%s: %v came back as %v, %v", d.standard, s, again, err)
			}
		}
	})
}

// FuzzLinkSet plays a run of messages, parted by a marker, to two links that are in service. The
// octet that leads each picks the link, lets time pass, and says whether to set its numbers right.
// Whatever comes, what we send is valid and no traffic is left between links.
func FuzzLinkSet(f *testing.F) {
	marker := []byte{0xfe, 0xfe}
	peer := level3{dialect: dialects[0].dialect, own: 1}
	for i, s := range signals {
		s.code %= 2
		f.Add(slices.Concat([]byte{2}, message{unit: peer.unit(2, s.signal)}.append(nil), marker, []byte{0x81}, wire(2, 0, 0, words(uint32(i)))))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		n := twoLinksInService()
		for part := range bytes.SplitSeq(input, marker) {
			if len(part) == 0 {
				continue
			}
			l, octets := n.links[part[0]&1], bytes.Clone(part[1:])
			if part[0]&2 != 0 && len(octets) >= headerSize {
				copy(octets[4:], words(uint32(len(octets)), uint32(l.fsn), uint32(l.received.plus(1))))
			}
			_ = n.send(isupTo(1, part[0]>>2, "IAM"))
			_ = n.receive(l, octets)
			n.settle()
			pass(t, n, time.Duration(part[0]>>6)*400*time.Millisecond)
		}
		for range 30 {
			pass(t, n, 500*time.Millisecond)
		}
		for sls, s := range n.selectors {
			if len(s.held) > 0 || s.link != nil && s.paused() {
				t.Fatalf("selector %d is stuck: %+v", sls, s)
			}
		}
	})
}

func twoLinksInService() *level3 {
	n := newLevel3(&Options{Format: mtp3.Bits14, PointCode: 2, Adjacent: 1, Reaches: []mtp3.PointCode{1, 9}})
	for code := range uint8(2) {
		n.links = append(n.links, &link{code: code, wanted: true, seen: inService, level2: level2{state: inService, transfer: newTransfer(0)}})
	}
	n.setTime(time.Unix(1, 0))
	n.admit(n.links[0])
	n.admit(n.links[1])
	n.allowTraffic()
	return n
}

// pass lets time go by, and checks what is sent.
func pass(t *testing.T, n *level3, d time.Duration) {
	n.setTime(n.now.Add(d))
	n.tick()
	n.settle()
	for _, l := range n.links {
		for l.hasOutput() {
			if _, err := decode(l.next().append(nil)); err != nil {
				t.Fatal(err)
			}
		}
	}
}
