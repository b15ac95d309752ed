package media

import (
	"bytes"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/tandem-gw/tandem/internal/testenv"
)

// capturedUDP returns the datagrams that a shared capture holds for a port.
func capturedUDP(t *testing.T, name string, port layers.UDPPort) (packets []datagram) {
	file := must(os.ReadFile(testenv.Shared(t, name)))
	reader := must(pcapgo.NewReader(bytes.NewReader(file)))
	for packet := range gopacket.NewPacketSource(reader, reader.LinkType()).Packets() {
		if udp, ok := packet.TransportLayer().(*layers.UDP); ok && udp.DstPort == port {
			packets = append(packets, datagram{data: udp.Payload, at: packet.Metadata().Timestamp})
		}
	}
	return packets
}

// capturedVoice returns the RTP of two real calls: 425 packets of µ-law, then 414 of A-law.
func capturedVoice(t *testing.T) []datagram {
	packets := capturedUDP(t, "captures/sip-rtp-g711.pcap", 6000)
	if len(packets) != 425+414 {
		t.Fatalf("%d RTP packets in the capture", len(packets))
	}
	return packets
}

// replay sends captured packets from the far end, at their own pace.
func (p *peer) replay(packets []datagram) {
	last := packets[0].at
	for _, d := range packets {
		p.lab.pass(d.at.Sub(last))
		p.lab.inject(p.far.Remote, p.Local(), d.data)
		last = d.at
	}
}

func TestRealSpeechSurvivesInEitherLaw(t *testing.T) {
	captured := capturedVoice(t)
	laws := map[uint8]Codec{0: PCMU, 8: PCMA}
	for payloadType, law := range laws {
		inLab(t, func(t *testing.T, lab *lab) {
			phone, circuit := lab.peer(PCMU, 0), lab.peer(law, payloadType)
			circuit.Hear(phone.Port)
			phone.replay(captured)
			heard := circuit.heard()
			if len(heard) != len(captured) {
				t.Fatalf("%s: heard %d of %d packets", law, len(heard), len(captured))
			}
			var signal, noise []float64
			for i, got := range heard {
				sent := parseFrame(t, captured[i].data)
				if sent.payloadType == payloadType {
					if !bytes.Equal(got.payload, sent.payload) {
						t.Fatalf("%s: packet %d was changed", law, i)
					}
					continue
				}
				converted := decode(law, got.payload)
				for j, sample := range decode(laws[sent.payloadType], sent.payload) {
					signal, noise = append(signal, sample), append(noise, converted[j]-sample)
				}
			}
			if ratio := 10 * math.Log10(power(signal)/power(noise)); !(ratio > 30) {
				t.Errorf("converted to %s, speech is only %.1f dB above the noise", law, ratio)
			}
		})
	}
}

func TestWiresharkSeesOneFlawlessStream(t *testing.T) {
	tshark, captured := testenv.Program(t, "tshark", "tshark"), capturedVoice(t)
	path := filepath.Join(t.TempDir(), "heard.pcap")
	inLab(t, func(t *testing.T, lab *lab) {
		phone, circuit := lab.peer(PCMU, 0), lab.peer(PCMA, 8)
		circuit.Play(Ringing("44"))
		lab.pass(2 * time.Second)
		circuit.Hear(phone.Port)
		lab.pass(20 * time.Millisecond)
		phone.replay(captured)
		writeCapture(t, path, lab.network.take(circuit.far.Remote))
	})
	report := must(exec.Command(tshark, "-r", path, "-d", "udp.port==6000,rtp", "-q", "-z", "rtp,streams").Output())
	// No loss, three figures for the spacing, three for a jitter under 1 ms, and no X for a problem.
	flawless := regexp.MustCompile(`(?m)g711A +939 +0 \(0\.0%\)( +[\d.]+){3}( +0\.\d+){3} *$`)
	if !flawless.Match(report) {
		t.Errorf("tshark says:\n%s", report)
	}
}

func writeCapture(t *testing.T, path string, packets []datagram) {
	var file bytes.Buffer
	writer := pcapgo.NewWriter(&file)
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	check(writer.WriteFileHeader(bufferSize, layers.LinkTypeRaw))
	for _, d := range packets {
		wire := gopacket.NewSerializeBuffer()
		check(gopacket.SerializeLayers(wire, gopacket.SerializeOptions{FixLengths: true},
			&layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolUDP, SrcIP: d.from.Addr().AsSlice(), DstIP: d.to.Addr().AsSlice()},
			&layers.UDP{SrcPort: layers.UDPPort(d.from.Port()), DstPort: layers.UDPPort(d.to.Port())},
			gopacket.Payload(d.data)))
		size := len(wire.Bytes())
		check(writer.WritePacket(gopacket.CaptureInfo{Timestamp: d.at, CaptureLength: size, Length: size}, wire.Bytes()))
	}
	check(os.WriteFile(path, file.Bytes(), 0o600))
}
