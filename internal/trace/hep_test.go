package trace

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

const binaryBody = "\x01\x00\r\n\x80\xff\x00"

func collector(t *testing.T) (*net.UDPConn, netip.AddrPort) {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn, conn.LocalAddr().(*net.UDPAddr).AddrPort()
}

func receiveChunks(t *testing.T, conn *net.UDPConn) map[chunkType]string {
	t.Helper()
	b := make([]byte, 1<<16)
	_ = conn.SetReadDeadline(time.Now().Add(time.Minute))
	n, err := conn.Read(b)
	if err != nil || string(b[:4]) != "HEP3" || int(be.Uint16(b[4:])) != n {
		t.Fatalf("got %q, %v", b[:n], err)
	}
	chunks := map[chunkType]string{}
	for b = b[6:n]; len(b) > 0; b = b[be.Uint16(b[4:]):] {
		chunks[chunkType(be.Uint16(b[2:]))] = string(b[6:be.Uint16(b[4:])])
	}
	return chunks
}

func TestHEPJoinsACallsLegs(t *testing.T) {
	conn, address := collector(t)
	var log bytes.Buffer
	tracer := tracing(t, Options{HEP: HEP{address, 2001, "sesame"}, Log: slog.New(slog.NewTextHandler(&log, nil))})
	first, invite := overM3UA(mtp3.ISUP, in, iam), sip(out, "INVITE", "x", "a", "", binaryBody)
	register := message(tap.SIP, in, []byte("REGISTER sip:a SIP/2.0\r\nAuthorization: Digest abc\r\n\r\n"))
	register.Remote = netip.MustParseAddrPort("[2001:db8::1]:5060")
	tracer.Tap(first)
	tracer.Leg(7, onCircuit1, true)
	tracer.Tap(sip(in, "OPTIONS", "y", "a", "", ""))
	tracer.Clue(7, call.Clue{LookUp: call.Number{Digits: "1"}})
	tracer.Tap(message(tap.DNS, out, []byte{0, 1, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1, '1', 0, 0, 35, 0, 1}))
	tracer.Leg(7, call.Party{CallID: "x"}, false)
	tracer.Tap(invite)
	tracer.Tap(sip(out, "INFO", "x", "a", "b", strings.Repeat("x", 65200)))
	tracer.Tap(register)
	tracer.Close()

	const id = "c0000000000000007"
	for _, want := range []map[chunkType]string{
		{1: "\x02", 2: "\x84", 3: "\xc0\x00\x02\x02", 7: "\x13\xc6", 11: "\x09", 12: "\x00\x00\x07\xd1", 14: "sesame", 15: string(first.Data), 17: id},
		{11: "\x36", 15: `{"opc":1,"dpc":2,"cic":1,"msg_name":"IAM","called_number":{"num":"1234"},`, 17: id},
		{11: "\x35", 15: `{"protocol":"DNS","label":"NAPTR query","summary":"1.",`, 17: id},
		{2: "\x11", 3: "\xc0\x00\x02\x01", 10: "\x00\x03\xd0\x90", 11: "\x01", 15: string(invite.Data), 17: id},
		{1: "\x0a", 5: string(register.Remote.Addr().AsSlice()), 15: "REGISTER sip:a SIP/2.0\r\nAuthorization: Digest XXX\r\n\r\n", 17: ""},
	} {
		got := receiveChunks(t, conn)
		for kind, value := range want {
			if isStart := strings.HasPrefix(got[kind], value) && json.Valid([]byte(got[kind])); got[kind] != value && !isStart {
				t.Errorf("chunk %d is %q, want %q", kind, got[kind], value)
			}
		}
	}
	if !strings.Contains(log.String(), `messages=1 error="one is too long`) {
		t.Errorf("the log has %q", log.String())
	}
}

// sngrep checks the password, and writes what it has understood as a capture file.
func TestSngrepReadsOurHEP(t *testing.T) {
	program, folder := testenv.Program(t, "sngrep", "sngrep"), t.TempDir()
	free, address := collector(t)
	free.Close()
	settings, file := filepath.Join(folder, "sngreprc"), filepath.Join(folder, "out.pcap")
	if err := os.WriteFile(settings, []byte("set eep.listen.pass sesame\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	sngrep := exec.Command(program, "-N", "-q", "-F", "-f", settings, "-L", fmt.Sprint("udp:", address), "-O", file)
	if err := sngrep.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = sngrep.Process.Kill(), sngrep.Wait() }()

	invite := sip(out, "INVITE", "x", "a", "", binaryBody)
	for deadline := time.Now().Add(20 * time.Second); time.Now().Before(deadline); <-time.After(pace) {
		for password, m := range map[string]tap.Message{"wrong": sip(out, "INVITE", "y", "a", "", ""), "sesame": invite} {
			tracer := tracing(t, Options{HEP: HEP{address, 2001, password}})
			tracer.Leg(7, call.Party{}, true)
			tracer.Leg(7, call.Party{CallID: "x"}, false)
			tracer.Tap(m)
			tracer.Close()
		}
		if data, when, ok := firstPacket(file); ok {
			udp, _ := gopacket.NewPacket(data, layers.LayerTypeEthernet, gopacket.Default).Layer(layers.LayerTypeUDP).(*layers.UDP)
			if udp == nil || !bytes.Equal(udp.Payload, invite.Data) || udp.DstPort != 5062 || !when.Equal(noon) {
				t.Errorf("sngrep wrote %q at %v", data, when)
			}
			return
		}
	}
	t.Error("sngrep wrote nothing")
}

func firstPacket(path string) (data []byte, when time.Time, ok bool) {
	b, _ := os.ReadFile(path)
	r, err := pcapgo.NewReader(bytes.NewReader(b))
	if err != nil {
		return nil, when, false
	}
	data, info, err := r.ReadPacketData()
	return data, info.Timestamp, err == nil
}
