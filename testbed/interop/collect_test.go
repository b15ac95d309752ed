//go:build linux

package interop

import (
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/zaf/g711"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const (
	promptHertz = 700
	eventType   = 101
	voiceRate   = 8000
	frameSize   = 160 // samples
)

func TestAnSCPPromptsAndCollects(t *testing.T) {
	t.Parallel()
	s, dir := behindSwitch(), t.TempDir()
	configuration := strings.Replace(s.text(), "routes:\n", fmt.Sprintf(`in:
  scps: {name: cards, point_code: %d, ssn: 146, protocol: cap2, service_key: 7, timeout: 60s}
  announcements: {1: prompt.wav}
routes:
  - {prefix: "+44800", ask: cards, to: exchange}
`, switchCode), 1)
	write(t, dir, "prompt.wav", noteAsWAV(promptHertz))
	g := &tandem{start(t, tandemPath(t), "run", "-c", write(t, dir, "tandem.yaml", configuration)), s.Host}
	g.awaitStart()
	x, p := startSwitch(t, s.Circuits), startPhone(t, s.Peer, s.sip())
	scp := startCardService(x)

	// A phone sends its keys as RFC 4733 events.
	call := p.NewCall("sip:"+e164(extension)+"@"+p.Address.String(), "sip:"+e164("8001234567")+"@"+p.gateway.String())
	call.Invite(sim.SDP(p.handset.Address(), sim.PCMU, fmt.Sprint(eventType, " telephone-event/8000")))
	scp.prompt()
	answer := p.expect("200")
	call.Ack(answer, nothing)
	expectPrompt(t, p.handset, sim.MuLaw)
	relay, _ := sim.ReadSDP(answer)
	newKeypad(t, p.handset, relay).sendEvents("1590#")
	scp.expectDigits("1590#")
	p.expectBye()

	// A circuit has them as tones.
	const cic = 3
	handset := newHandset(t, netip.AddrPortFrom(s.Circuits, circuitZero+2*cic))
	x.dial(cic, "8001234567")
	scp.prompt()
	x.expect(isup.CON)
	expectPrompt(t, handset, sim.ALaw)
	newKeypad(t, handset, netip.AddrPortFrom(s.Host, circuitZero+2*cic)).sendTones("4477*#")
	scp.expectDigits("4477*#")
	x.expectRelease(normalClearing)
	g.finish()

	var operations []string
	for _, frame := range dissect(t, write(t, dir, "received.pcap", scp.capture()), "-Y", "camel", "-e", "camel.local") {
		if frame["_ws.malformed"] != nil || frame["_ws.expert.message"] != nil {
			t.Errorf("tshark finds fault with %v", frame)
		}
		operations = append(operations, frame.get("camel.local"))
	}
	// InitialDP, the digits, and the reports of charging and of call information.
	if want := []string{"0", "48", "36,44", "0", "48", "36,44"}; !slices.Equal(operations, want) {
		t.Errorf("tshark reads the operations %q, want %q", operations, want)
	}
}

func expectPrompt(t *testing.T, h *sim.Handset, law uint8) {
	t.Helper()
	want := sim.Sound{Packets: 10, PayloadType: law, Hertz: promptHertz}
	eventually(t, "prompt", func() bool { return h.Listen(want.Packets) == want })
}

// noteAsWAV returns a second of 16-bit audio.
func noteAsWAV(hertz float64) string {
	const size, pcm, mono, bits = 2 * voiceRate, 1, 1, 16
	b := binary.LittleEndian.AppendUint32([]byte("RIFF"), 36+size)
	b = must(binary.Append(append(b, "WAVEfmt "...), binary.LittleEndian, []uint32{16, mono<<16 | pcm, voiceRate, size, bits<<16 | 2}))
	b = binary.LittleEndian.AppendUint32(append(b, "data"...), size)
	for i := range voiceRate {
		b = binary.LittleEndian.AppendUint16(b, uint16(int16(8000*sine(hertz, i))))
	}
	return string(b)
}

func sine(hertz float64, sample int) float64 {
	return math.Sin(2 * math.Pi * hertz * float64(sample) / voiceRate)
}

// A cardService is an SCP that asks each caller for a number, and then releases the call.
type cardService struct {
	t      *testing.T
	router *sccp.Router
	inbox  chan sccp.Unitdata
	begin  sccp.Unitdata

	mu       sync.Mutex
	received [][]byte // SCCP messages
}

func startCardService(x *exchange) *cardService {
	s := &cardService{t: x.t, inbox: make(chan sccp.Unitdata, 16)}
	s.router = sccp.NewRouter(sccp.Options{
		PointCode: switchCode, Network: mtp3.National, Subsystems: []sccp.SSN{146},
		Send:    func(m mtp3.Message) error { return x.SendSCCP(switchCode, m.Data) },
		Deliver: func(u sccp.Unitdata) { offer(s.inbox, u) },
	})
	x.t.Cleanup(s.router.Close)
	x.ReceiveSCCP = func(m mtp3.Message) {
		s.mu.Lock()
		s.received = append(s.received, slices.Clone(m.Data))
		s.mu.Unlock()
		s.router.Receive(m)
	}
	return s
}

// capture returns a pcap file of all that the SCP has received.
func (s *cardService) capture() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	const magic, version, longest, linkSCCP = 0xa1b2c3d4, 4<<16 | 2, 65535, 142
	file := must(binary.Append(nil, binary.LittleEndian, []uint32{magic, version, 0, 0, longest, linkSCCP}))
	for _, m := range s.received {
		size := uint32(len(m))
		file = append(must(binary.Append(file, binary.LittleEndian, []uint32{0, 0, size, size})), m...)
	}
	return string(file)
}

func (s *cardService) next() (u sccp.Unitdata) {
	s.t.Helper()
	select {
	case u = <-s.inbox:
	case <-time.After(patience):
		s.t.Fatal("the SCP got nothing")
	}
	return u
}

func (s *cardService) send(portion tcap.DialoguePortion, firstID tcap.InvokeID, operations ...inap.Operation) {
	s.t.Helper()
	id := must(tcap.Decode(s.begin.Data)).OTID
	m := tcap.Message{Type: tcap.Continue, OTID: tcap.TransactionID{Value: ^id.Value, Size: 4}, DTID: id, Dialogue: portion}
	for i, op := range operations {
		m.Components = append(m.Components, tcap.Component{
			Type: tcap.Invoke, ID: firstID + tcap.InvokeID(i), Op: tcap.LocalCode(int(op.Code())), Parameter: must(inap.CAP2.Append(nil, op)),
		})
	}
	check(s.t, s.router.Send(sccp.Unitdata{Called: s.begin.Calling, Calling: s.begin.Called, Data: m.Append(nil), Via: gatewayCode}))
}

func (s *cardService) prompt() {
	s.t.Helper()
	s.begin = s.next()
	s.send(tcap.DialoguePortion{PDU: tcap.AARE, Context: inap.CAP2.Context()}, 1,
		&inap.ApplyCharging{MaxDuration: time.Minute},
		&inap.CallInformationRequest{Types: []inap.InformationType{inap.CallStopTime, inap.ReleaseCause}},
		&inap.ConnectToResource{},
		&inap.PromptAndCollectUserInformation{
			Announcement: inap.Announcement{Messages: []int{1}, Duration: inap.Forever}, Interruptable: true,
			MinDigits: 1, MaxDigits: 10, EndDigits: "#", InterDigitTimeout: time.Minute, DisconnectFromIPForbidden: true,
		})
}

func (s *cardService) expectDigits(want string) {
	s.t.Helper()
	result := must(tcap.Decode(s.next().Data)).Components[0]
	op, err := inap.CAP2.DecodeResult(inap.CodePromptAndCollectUserInformation, result.Parameter)
	check(s.t, err)
	if got := op.(*inap.ReceivedInformation).Digits; got != want {
		s.t.Errorf("the SCP got the digits %q, want %q", got, want)
	}
	s.send(tcap.DialoguePortion{}, 10, &inap.ReleaseCall{Cause: isup.Cause{Value: normalClearing}})
	if last := must(tcap.Decode(s.next().Data)); last.Type != tcap.End {
		s.t.Errorf("the SCP got a %v, want an End", last.Type)
	}
}

// A keypad takes a handset's place, and sends keys in real time.
type keypad struct {
	t      *testing.T
	socket *net.UDPConn
	header rtp.Header
	tick   <-chan time.Time
}

func newKeypad(t *testing.T, h *sim.Handset, relay netip.AddrPort) *keypad {
	t.Helper()
	at := h.Address()
	h.Close()
	socket, err := net.DialUDP("udp", net.UDPAddrFromAddrPort(at), net.UDPAddrFromAddrPort(relay))
	check(t, err)
	t.Cleanup(func() { socket.Close() })
	return &keypad{t, socket, rtp.Header{Version: 2, SSRC: 1}, time.Tick(20 * time.Millisecond)}
}

func (k *keypad) send(payloadType uint8, payload []byte) {
	<-k.tick
	k.header.PayloadType = payloadType
	k.header.SequenceNumber++
	_, _ = k.socket.Write(must((&rtp.Packet{Header: k.header, Payload: payload}).Marshal())) // the SCP will notice
}

// sendEvents sends each key's end three times, as RFC 4733 has it.
func (k *keypad) sendEvents(keys string) {
	const volume, end, frames = 10, 0x80, 4
	for _, key := range keys {
		event := byte(strings.IndexRune("0123456789*#", key))
		for i := 1; i < frames+3; i++ {
			flags := byte(volume)
			if k.header.Marker = i == 1; i >= frames {
				flags |= end
			}
			k.send(eventType, binary.BigEndian.AppendUint16([]byte{event, flags}, uint16(min(i, frames)*frameSize)))
		}
		k.header.Timestamp += (frames + 2) * frameSize
	}
}

// sendTones gives each key 100 ms of its two notes, and as much silence.
func (k *keypad) sendTones(keys string) {
	const frames = 5
	rows, columns := []float64{697, 770, 852, 941}, []float64{1209, 1336, 1477}
	for _, key := range keys {
		place := strings.IndexRune("123456789*0#", key)
		samples := make([]byte, 2*frames*frameSize)
		for i := range samples {
			var level float64
			if i < frames*frameSize {
				level = 6000 * (sine(rows[place/3], i) + sine(columns[place%3], i))
			}
			samples[i] = g711.EncodeAlawFrame(int16(level))
		}
		for frame := range slices.Chunk(samples, frameSize) {
			k.send(sim.ALaw, frame)
			k.header.Timestamp += frameSize
		}
	}
}
