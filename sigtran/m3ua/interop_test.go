package m3ua

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// patience is how long a test in real time waits for something that should come at once.
const patience = 30 * time.Second

func await[T any](tb testing.TB, what string, events <-chan T) (event T) {
	tb.Helper()
	select {
	case event = <-events:
	case <-time.After(patience):
		tb.Fatalf("no %s", what)
	}
	return event
}

// background runs a link until the test ends.
func background(tb testing.TB, run func(context.Context)) {
	var running sync.WaitGroup
	running.Go(func() { run(tb.Context()) })
	tb.Cleanup(running.Wait)
}

// startActive runs a link over one connection, in real time, and waits for it to be active.
func startActive(tb testing.TB, options Options, conn sctp.Conn) *Link {
	active := make(chan bool, 2)
	options.OnActive = func(on bool) { active <- on }
	link := NewLink(options)
	background(tb, func(ctx context.Context) {
		link.Connect(ctx, func(context.Context) (sctp.Conn, error) { return conn, nil })
	})
	await(tb, "activation", active)
	return link
}

func TestBurstOverTCP(t *testing.T) {
	const count = 50_000
	transport := sctp.Options{Transport: sctp.TCP}
	listener, err := sctp.Listen(netip.MustParseAddrPort("127.0.0.1:0"), transport)
	if err != nil {
		t.Fatal(err)
	}
	var sg *Link
	sg = NewLink(Options{Role: SG, OnMessage: func(m mtp3.Message) {
		if err := sg.Send(m); err != nil {
			t.Error(err)
		}
	}})
	background(t, func(ctx context.Context) { sg.Serve(ctx, listener) })

	conn, err := sctp.Dial(t.Context(), listener.Addr(), transport)
	if err != nil {
		t.Fatal(err)
	}
	echoes := make(chan uint32, count)
	asp := startActive(t, Options{OnMessage: func(m mtp3.Message) { echoes <- number(m.Data) }}, conn)
	for i := range uint32(count) {
		if err := asp.Send(mtp3.Message{Data: words(i)}); err != nil {
			t.Fatal(err)
		}
	}
	for i := range uint32(count) {
		if got := await(t, "echo", echoes); got != i {
			t.Fatalf("echo %d came in place of %d", got, i)
		}
	}
}

// freeUDPPort returns a port that was free a moment ago.
func freeUDPPort(t *testing.T) uint16 {
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	return socket.LocalAddr().(*net.UDPAddr).AddrPort().Port()
}

func TestLastMessagesArriveOverSCTP(t *testing.T) {
	const count = 500
	port := freeUDPPort(t)
	listener, err := sctp.Listen(netip.MustParseAddrPort("127.0.0.1:0"), sctp.Options{Transport: sctp.UDP, UDPPort: port, Streams: 10})
	if err != nil {
		t.Fatal(err)
	}
	arrivals := make(chan uint32, count)
	sg := NewLink(Options{
		Role:        SG,
		OnMessage:   func(m mtp3.Message) { arrivals <- number(m.Data) },
		OnMalformed: func(err error) { t.Error(err) },
	})
	background(t, func(ctx context.Context) { sg.Serve(ctx, listener) })

	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	var asp *Link
	asp = NewLink(Options{OnActive: func(active bool) {
		for i := uint32(0); active && i < count; i++ {
			if err := asp.Send(mtp3.Message{SLS: uint8(i % 16), Data: words(i)}); err != nil {
				t.Error(err)
			}
		}
		cancel()
	}})
	asp.Connect(ctx, func(ctx context.Context) (sctp.Conn, error) {
		return sctp.Dial(ctx, listener.Addr(), sctp.Options{Transport: sctp.UDP, PeerUDPPort: port})
	})
	var seen [16]uint32
	for range count {
		i := await(t, "DATA", arrivals)
		if sls := i % 16; i/16 != seen[sls] {
			t.Fatalf("message %d is out of order for SLS %d", i, sls)
		}
		seen[i%16]++
	}
}

const switchScript = `
import sys, peers
switch = peers.Switch()
print(peers.HOST, flush=True)
sys.stdin.read()
sys.exit(str(switch.faults) if switch.faults else 0)
`

func TestAcceptanceSwitchAnswersAReset(t *testing.T) {
	python := exec.Command(testenv.Program(t, "python3", "python3"), "-B", "-c", switchScript)
	python.Dir, python.Stderr = testenv.Shared(t, "check"), os.Stderr
	stdin, _ := python.StdinPipe()
	stdout, _ := python.StdoutPipe()
	if err := python.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := errors.Join(stdin.Close(), python.Wait()); err != nil {
			t.Error(err)
		}
	})
	host, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	address := netip.MustParseAddrPort(strings.TrimSpace(host) + ":2905")
	conn, err := sctp.Dial(t.Context(), address, sctp.Options{Transport: sctp.TCP})
	if err != nil {
		t.Fatal(err)
	}

	answers := make(chan string, 1)
	options := context1(ASP)
	options.OnMessage = func(m mtp3.Message) { answers <- string(m.Data) }
	options.OnMalformed = func(err error) { t.Error(err) }
	const rsc, rlc = "\x05\x00\x12", "\x05\x00\x10\x00"
	if err := startActive(t, options, conn).Send(isupTo(1, 5, rsc)); err != nil {
		t.Fatal(err)
	}
	if got := await(t, "RLC", answers); got != rlc {
		t.Errorf("got % x", got)
	}
}

// captured returns the user messages in a capture of SCTP over Ethernet.
func captured(t *testing.T, name string) (messages []sctp.Message) {
	file, err := os.ReadFile(testenv.Shared(t, name))
	if err != nil {
		t.Fatal(err)
	}
	reader, err := pcapgo.NewReader(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	for {
		frame, _, err := reader.ReadPacketData()
		if errors.Is(err, io.EOF) {
			return messages
		} else if err != nil {
			t.Fatal(err)
		}
		chunks := gopacket.NewPacket(frame, reader.LinkType(), gopacket.Default).Layer(layers.LayerTypeSCTP).LayerPayload()
		for len(chunks) > 0 {
			length := int(number(chunks) & 0xffff)
			if layers.SCTPChunkType(chunks[0]) == layers.SCTPChunkTypeData {
				messages = append(messages, sctp.Message{Stream: uint16(number(chunks[8:]) >> 16), Data: chunks[16:length]})
			}
			chunks = chunks[min(padded(length), len(chunks)):]
		}
	}
}

func TestCapturedManagement(t *testing.T) {
	m := captured(t, "captures/centile_m3ua.cap")
	if len(m) != 6 {
		t.Fatalf("the capture has %d messages", len(m))
	}
	earlyDAVA, up, upAck, notify, dataOnStream0, refusal := m[0].Data, m[1].Data, m[2].Data, m[3].Data, m[4].Data, m[5].Data

	virtual(t, "we answer as its SG did", func(t *testing.T) {
		lab := newLab(t, Options{Role: SG}).serve()
		lab.streams = 17
		asp := lab.newPeer().sendOn(0, earlyDAVA).sendOn(0, up).expectOn(0, upAck).expect(ntfy, nowInactive)
		asp.sendOn(0, dataOnStream0).expectOn(0, refusal)
	})
	virtual(t, "we take its SG's answers", func(t *testing.T) {
		lab := newLab(t, Options{Role: ASP}).connect()
		sg := lab.newPeer().expect(aspup).sendOn(0, earlyDAVA).sendOn(0, upAck).expect(aspac)
		sg.sendOn(0, notify).sendOn(0, refusal).send(aspacAck).quiet(time.Hour)
		lab.heard("link up", "1 up")
		if errs := lab.refusals(); errs != nil {
			t.Error(errs)
		}
	})
}

func TestCapturedTrafficEncodesAsItDecodes(t *testing.T) {
	messages := captured(t, "captures/m3ua_isup.cap")
	transfers := 0
	for _, raw := range messages {
		var m message
		if f := m.decode(raw.Data); f != nil {
			t.Fatalf("% x: %v", raw.Data, f)
		}
		if m.kind == data {
			transfers++
			scope := params{networkAppearance: m.params[networkAppearance], routingContext: m.params[routingContext]}
			if got := appendData(nil, &scope, m.transfer()); !bytes.Equal(got, raw.Data) {
				t.Fatalf("% x became % x", raw.Data, got)
			}
		}
	}
	if transfers == 0 {
		t.Error("the capture has no DATA")
	}
}

// everythingWeSend provokes each kind of message that a link can send.
func everythingWeSend(t *testing.T) (sent []sctp.Message) {
	for _, role := range []Role{ASP, SG} {
		synctest.Test(t, func(t *testing.T) {
			options := context1(role)
			options.Heartbeat = 5 * time.Second
			options.Trace = func(out bool, _, _ netip.AddrPort, m sctp.Message) {
				if out {
					sent = append(sent, sctp.Message{Stream: m.Stream, Data: bytes.Clone(m.Data)})
				}
			}
			lab, p := activeWithAppearance(t, options)
			lab.mustSend(isupTo(1, 5, "\x05\x00\x10\x00"))
			for _, c := range refusals {
				if c.role == role {
					p.sendOn(1, c.octets)
				}
			}
			p.send(beat, tlv(0x0009, []byte("odd"))).send(duna, points(1)).send(daud, points(2, 3<<24|8))
			time.Sleep(11 * time.Second)
			p.send(errMsg, because(0x0e)).send(aspia, rc(1)).send(aspdn)
			time.Sleep(3 * time.Second)
			p.send(aspupAck).send(aspacAck)
		})
	}
	return sent
}

func writeCapture(t *testing.T, messages []sctp.Message) string {
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	err := w.WriteFileHeader(65535, layers.LinkTypeRaw)
	for i, m := range messages {
		chunk := slices.Concat(words(3<<16|uint32(16+len(m.Data)), uint32(i), uint32(m.Stream)<<16, PPID), m.Data)
		packet := gopacket.NewSerializeBuffer()
		err = errors.Join(err, gopacket.SerializeLayers(packet, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true},
			&layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolSCTP, SrcIP: []byte{192, 0, 2, 1}, DstIP: []byte{192, 0, 2, 2}},
			&layers.SCTP{SrcPort: 2905, DstPort: 2905, VerificationTag: 1}, gopacket.Payload(chunk)))
		size := len(packet.Bytes())
		err = errors.Join(err, w.WritePacket(gopacket.CaptureInfo{CaptureLength: size, Length: size}, packet.Bytes()))
	}
	path := filepath.Join(t.TempDir(), "sent.pcap")
	if err := errors.Join(err, os.WriteFile(path, file.Bytes(), 0o600)); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTsharkReadsEverythingWeSend(t *testing.T) {
	tshark := testenv.Program(t, "tshark", "tshark")
	out, err := exec.Command(tshark, "-r", writeCapture(t, everythingWeSend(t)), "-T", "fields", "-E", "separator=|",
		"-e", "_ws.malformed", "-e", "_ws.expert", "-e", "_ws.col.Info", "-e", "m3ua.routing_context",
		"-e", "m3ua.network_appearance", "-e", "m3ua.affected_point_code_pc", "-e", "m3ua.error_code",
		"-e", "m3ua.status_info", "-e", "m3ua.protocol_data_dpc").Output()
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for line := range strings.Lines(string(out)) {
		fields, sound := strings.CutPrefix(line, "||")
		if !sound {
			t.Errorf("tshark finds fault: %s", line)
		}
		lines = append(lines, strings.Join(strings.Fields(fields), ""))
	}
	for _, want := range []string{
		// message, context, appearance, affected point code, error, status, DPC
		"ASPUP||||||", "ASPUP_ACK||||||", "ASPDN||||||", "ASPDN_ACK||||||", "BEAT||||||", "BEAT_ACK||||||",
		"ASPAC|1|||||", "ASPAC_ACK|1|||||", "ASPIA_ACK|1|||||",
		"NTFY|1||||2|", "NTFY|1||||3|", "NTFY|1||||4|",
		"DAVA|1|9|2|||", "DUNA|1|9|8|||", "DAUD|1|9|1|||",
		"ERR||||3||", "ERR||8||21||", "ERR|7|||25||",
		"RLC(CIC5)|1|9||||1",
	} {
		if !slices.Contains(lines, want) {
			t.Errorf("tshark saw no %s in\n%s", want, out)
		}
	}
}
