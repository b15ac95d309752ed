package tap

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"

	"github.com/tandem-gw/tandem/internal/testenv"
)

var (
	at = netip.MustParseAddrPort
	// rlc is an ISUP release complete in M3UA.
	rlc = []byte{1, 0, 1, 1, 0, 0, 0, 28, 2, 0x10, 0, 20, 0, 0, 0, 1, 0, 0, 0, 2, 5, 2, 0, 0, 1, 0, 0x10, 0}
)

func sip(body string) []byte {
	return fmt.Appendf(nil, "MESSAGE sip:a@example.com SIP/2.0\r\nVia: SIP/2.0/TCP example.com;branch=z9hG4bK1\r\n"+
		"From: <sip:b@example.com>;tag=1\r\nTo: <sip:a@example.com>\r\nCall-ID: %[1]d\r\nCSeq: 1 MESSAGE\r\n"+
		"Content-Type: application/octet-stream\r\nContent-Length: %[1]d\r\n\r\n%[2]s", len(body), body)
}

func dns(flags byte) []byte {
	return []byte{0, 1, flags, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1, '1', 0, 0, 35, 0, 1}
}

func TestWiresharkDecodesEverythingWithNoSettings(t *testing.T) {
	cases := []struct {
		Message
		want string
	}{
		{Message{Protocol: M3UA, Sent: true, Data: rlc}, "m3ua:isup 127.0.0.1 2905 127.0.0.2 2905 1 0x0000 0"},
		{Message{Protocol: M3UA, Sent: true, Data: rlc}, "m3ua:isup 127.0.0.1 2905 127.0.0.2 2905 2 0x0000 1"},
		{Message{Protocol: M3UA, Sent: true, Stream: 4, Data: rlc}, "m3ua:isup 127.0.0.1 2905 127.0.0.2 2905 3 0x0004 0"},
		{Message{Protocol: M3UA, Data: rlc}, "m3ua:isup 127.0.0.2 2905 127.0.0.1 2905 1 0x0000 0"},
		{Message{Protocol: M3UA, Local: at("0.0.0.0:3868"), Remote: at("[fe80::1%eth0]:9899"), Data: rlc}, "m3ua:isup fe80::1 9899 ::1 3868 1 0x0000 0"},
		{Message{Protocol: SIP, Local: at("[::]:40000"), Remote: at("[::ffff:192.0.2.1]:40001"), Data: sip("\x00\r\n\xff")}, "sip:data 192.0.2.1 40001 127.0.0.1 5060"},
		{Message{Protocol: SIP, Sent: true, Local: at("192.0.2.1:40000"), Remote: at("192.0.2.2:5060"), Data: sip("a")}, "sip:data 192.0.2.1 40000 192.0.2.2 5060"},
		{Message{Protocol: SIP, Local: at("[2001:db8::1]:5061"), Remote: at("192.0.2.2:2152"), Data: sip("ab")}, "sip:data ::ffff:192.0.2.2 52152 2001:db8::1 5060"},
		{Message{Protocol: SIP, Data: sip(strings.Repeat("x", 30000))}, "sip:data 127.0.0.2 50000 127.0.0.1 5060"},
		{Message{Protocol: DNS, Sent: true, Remote: at("192.0.2.9:5353"), Data: dns(0x01)}, "dns 127.0.0.1 50000 192.0.2.9 53"},
		{Message{Protocol: DNS, Remote: at("192.0.2.9:5353"), Data: dns(0x81)}, "dns 192.0.2.9 53 127.0.0.1 50000"},
		{Message{Protocol: DNS, Local: at("192.0.2.1:5300"), Remote: at("192.0.2.9:40000"), Data: dns(0x01)}, "dns 192.0.2.9 40000 192.0.2.1 53"},
	}
	var file bytes.Buffer
	w := NewPcapWriter(&file)
	for _, c := range cases {
		w.Write(c.Message)
	}
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}

	// The only settings make tshark stricter.
	args := strings.Fields("-n -r - -T fields -o ip.check_checksum:TRUE -o udp.check_checksum:TRUE -o sctp.checksum:CRC-32C")
	for field := range strings.FieldsSeq(`udp.payload _ws.expert frame.protocols ip.src ipv6.src udp.srcport sctp.srcport
		ip.dst ipv6.dst udp.dstport sctp.dstport sctp.data_tsn_raw sctp.data_sid sctp.data_ssn`) {
		args = append(args, "-e", field)
	}
	tshark := exec.Command(testenv.Program(t, "tshark", "tshark"), args...)
	tshark.Stdin = &file
	out, err := tshark.Output()
	lines := slices.Collect(strings.Lines(string(out)))
	if err != nil || len(lines) != len(cases) {
		t.Fatalf("%d packets, %v", len(lines), err)
	}
	for i, c := range cases {
		columns := strings.SplitN(lines[i], "\t", 3)
		payload, expert, got := columns[0], columns[1], strings.Join(strings.Fields(columns[2]), " ")
		if c.Protocol == SIP && bytes.Contains(c.Data, []byte{0}) {
			// Wireshark 4.0 says this of any SIP message with a zero in its body, however captured.
			expert = strings.TrimSuffix(expert, "Expert Info (Warning/Undecoded): Trailing stray characters")
		}
		if !strings.HasSuffix(got, ":"+c.want) || expert != "" {
			t.Errorf("packet %d is %s, with the remarks %q; want %s", i+1, got, expert, c.want)
		}
		if c.Protocol != M3UA && payload != hex.EncodeToString(c.Data) {
			t.Errorf("packet %d holds %s", i+1, payload)
		}
	}
}

func TestConcurrentWritersLoseNothing(t *testing.T) {
	const writers, each = 4, maxPaths / 2
	var file bytes.Buffer
	w, when := NewPcapWriter(&file), time.Unix(1e9, 5000)
	var all sync.WaitGroup
	for writer := range writers {
		all.Go(func() {
			for i := range each {
				w.Write(Message{Time: when, Remote: netip.AddrPortFrom(netip.Addr{}, uint16(writer*each+i)), Data: rlc})
			}
		})
	}
	all.Wait()
	if err := w.Flush(); err != nil || len(w.senders) > maxPaths {
		t.Fatalf("%v, with %d paths kept", err, len(w.senders))
	}
	r, err := pcapgo.NewReader(&file)
	if err != nil {
		t.Fatal(err)
	}
	for range writers * each {
		if packet, info, err := r.ReadPacketData(); err != nil || !bytes.HasSuffix(packet, rlc) || !info.Timestamp.Equal(when) {
			t.Fatalf("got %x at %v, %v", packet, info.Timestamp, err)
		}
	}
}

func TestAMessageTooLongForIPIsCut(t *testing.T) {
	var file bytes.Buffer
	w := NewPcapWriter(&file)
	w.Write(Message{Protocol: M3UA, Data: make([]byte, 70000)})
	const fileHeaders = 24 + 16
	if err := w.Flush(); err != nil || file.Len()-fileHeaders > 65535 || file.Len() < maxData {
		t.Errorf("%d octets, %v", file.Len(), err)
	}
}

func TestFlushReportsTheFirstError(t *testing.T) {
	closed, out := io.Pipe()
	closed.Close()
	w := NewPcapWriter(out)
	for range 3 {
		w.Write(Message{Protocol: SIP, Data: make([]byte, 60000)})
	}
	if err := w.Flush(); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}
