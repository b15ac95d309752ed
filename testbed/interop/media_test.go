//go:build linux

package interop

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
	"github.com/zaf/g711"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// A terminal is a party's RTP socket, for tests that look at single packets.
type terminal struct {
	keypad
	seal, open *srtp.Context // nil for plain RTP
}

func newTerminal(t *testing.T, at, relay netip.AddrPort) *terminal {
	t.Helper()
	socket, err := net.DialUDP("udp", net.UDPAddrFromAddrPort(at), net.UDPAddrFromAddrPort(relay))
	check(t, err)
	t.Cleanup(func() { socket.Close() })
	return &terminal{keypad: keypad{t, socket, rtp.Header{Version: 2, SSRC: 1}, time.Tick(20 * time.Millisecond)}}
}

// say sends A-law in packets of a size.
func (r *terminal) say(voice []byte, size int) {
	r.t.Helper()
	for ; len(voice) > 0; voice = voice[size:] {
		r.header.PayloadType = sim.ALaw
		r.header.SequenceNumber++
		datagram := must((&rtp.Packet{Header: r.header, Payload: voice[:size]}).Marshal())
		if r.header.Timestamp += uint32(size); r.seal != nil {
			datagram = must(r.seal.EncryptRTP(nil, datagram, nil))
		}
		must(r.socket.Write(datagram))
	}
}

func (r *terminal) datagram() []byte {
	r.t.Helper()
	buffer := make([]byte, 1500)
	check(r.t, r.socket.SetReadDeadline(time.Now().Add(patience)))
	size, err := r.socket.Read(buffer)
	check(r.t, err)
	return buffer[:size]
}

// await passes over packets until one is as wanted.
func (r *terminal) await(wanted func(rtp.Packet) bool) {
	r.t.Helper()
	for {
		datagram := r.datagram()
		if isRTCP(datagram) {
			continue
		}
		if r.open != nil {
			datagram = must(r.open.DecryptRTP(nil, datagram, nil))
		}
		var packet rtp.Packet
		if check(r.t, packet.Unmarshal(datagram)); wanted(packet) {
			return
		}
	}
}

func isRTCP(datagram []byte) bool { return datagram[1] >= 200 && datagram[1] <= 204 }

// expectVoice takes just this voice, in packets of a size.
func (r *terminal) expectVoice(voice []byte, size int) {
	r.t.Helper()
	r.await(func(p rtp.Packet) bool {
		if !bytes.Equal(p.Payload, voice[:size]) {
			r.t.Fatalf("heard % x, want % x", p.Payload, voice[:size])
		}
		voice = voice[size:]
		return len(voice) == 0
	})
}

// note is 120 ms of A-law, which is whole packets of every size.
func note(hertz float64) []byte {
	voice := make([]byte, 960)
	for i := range voice {
		voice[i] = g711.EncodeAlawFrame(int16(8000 * sine(hertz, i)))
	}
	return voice
}

// twoPeers is a gateway whose calls from one peer go to another.
type twoPeers struct {
	*tandem
	caller, callee *phone
}

func startTwoPeers(t *testing.T, callersKeys, calleesKeys, mediaKeys string) twoPeers {
	host, a, b := ownAddress(), netip.AddrPortFrom(ownAddress(), peerPort), netip.AddrPortFrom(ownAddress(), peerPort)
	g := runTandem(t, host, fmt.Sprintf(`
sip:
  listen: udp:%s:5060
  peers: [{name: caller, address: "%s", %s}, {name: callee, address: "%s", %s}]
media: {address: %[1]s, %[6]s}
routes: {to: callee}
admin: {listen: "%[1]s:8080"}
log: {format: json, level: debug}
`, host, a, callersKeys, b, calleesKeys, mediaKeys))
	gateway := netip.AddrPortFrom(host, sipPort)
	return twoPeers{g, startPhone(t, a, gateway), startPhone(t, b, gateway)}
}

func (p *phone) voicePort() netip.AddrPort { return netip.AddrPortFrom(p.Address.Addr(), 6000) }

// offering describes A-law and events at the phone's voice port, with more attributes.
func (p *phone) offering(attributes ...string) sipua.Content {
	c := sim.SDP(p.voicePort(), sim.PCMA, fmt.Sprint(eventType, " telephone-event/8000"))
	for _, a := range attributes {
		c.Body = append(c.Body, "a="+a+"\r\n"...)
	}
	return c
}

// A peersCall is an answered one, with the gateway's answer to the caller.
type peersCall struct {
	*sim.Dialog
	answer         *sipua.Message
	caller, callee *terminal
}

func (l twoPeers) connect(offer, answer sipua.Content) peersCall {
	l.t.Helper()
	d := l.caller.NewCall("sip:caller@example.com", fmt.Sprintf("sip:%s@%s", e164(subscriber), l.host))
	d.Invite(offer)
	invite := l.callee.expect("INVITE")
	l.callee.Take(invite).Reply(200, answer)
	l.callee.expect("ACK")
	ok := l.caller.expect("200")
	d.Ack(ok, nothing)
	callersRelay, _ := sim.ReadSDP(ok)
	calleesRelay, _ := sim.ReadSDP(invite)
	return peersCall{d, ok, newTerminal(l.t, l.caller.voicePort(), callersRelay), newTerminal(l.t, l.callee.voicePort(), calleesRelay)}
}

func (l twoPeers) hangUp(c peersCall) {
	l.t.Helper()
	c.Request("BYE", nothing)
	l.caller.expect("200")
	l.callee.expectBye()
	l.finish()
}

func TestSRTPIn30msMeetsPlainRTPIn20ms(t *testing.T) {
	t.Parallel()
	l := startTwoPeers(t, "srtp: required", "packet_time: 20ms", "dscp: 46")
	key := []byte("a key of sixteen, and its salt")
	offer := l.caller.offering("ptime:30", "crypto:1 AES_CM_128_HMAC_SHA1_80 inline:"+base64.StdEncoding.EncodeToString(key))
	offer.Body = bytes.Replace(offer.Body, []byte("RTP/AVP"), []byte("RTP/SAVP"), 1)
	c := l.connect(offer, l.callee.offering())
	inline := string(regexp.MustCompile(`inline:(\S+)`).FindSubmatch(c.answer.Body)[1])
	theirs := must(base64.StdEncoding.DecodeString(inline))

	c.caller.say(note(300), 240) // not protected, and so not heard
	c.caller.seal = must(srtp.CreateContext(key[:16], key[16:], srtp.ProtectionProfileAes128CmHmacSha1_80))
	c.caller.open = must(srtp.CreateContext(theirs[:16], theirs[16:], srtp.ProtectionProfileAes128CmHmacSha1_80))
	c.caller.say(note(660), 240)
	c.callee.expectVoice(note(660), 160)
	c.callee.say(note(880), 160)
	c.caller.expectVoice(note(880), 240)
	l.hangUp(c)
	if log := l.output(); strings.Contains(log, inline) || strings.Contains(log, base64.StdEncoding.EncodeToString(key)) {
		t.Error("a key is in the log")
	}
}

func TestCircuitGets20msWhateverThePeerSends(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	g, x, p := startTandem(t, s), startSwitch(t, s.Circuits), startPhone(t, s.Peer, s.sip())
	x.dial(3, extension)
	invite := p.expect("INVITE")
	p.Take(invite).Reply(200, p.offering("ptime:10"))
	p.expect("ACK")
	x.expect(isup.CON)
	relay, _ := sim.ReadSDP(invite)
	peer, line := newTerminal(t, p.voicePort(), relay), newTerminal(t, circuitPort(s.Circuits, 3), circuitPort(s.Host, 3))
	peer.say(note(660), 80)
	line.expectVoice(note(660), 160)
	line.say(note(880), 160)
	peer.expectVoice(note(880), 80)
	peer.sendEvents("5")
	line.await(isToneOf5)
	x.hangUp(3, normalClearing)
	p.expectBye()
	g.finish()
}

func TestLossIsReportedAndLogged(t *testing.T) {
	t.Parallel()
	l := startTwoPeers(t, "trusted: true", "trusted: true", "dscp: 0")
	c := l.connect(l.caller.offering("rtcp-mux"), l.callee.offering())
	c.caller.say(note(660), 160)
	c.caller.header.SequenceNumber += 3
	c.caller.header.Timestamp += 3 * 160
	c.caller.say(note(660), 160)

	report, ok := must(rtcp.Unmarshal(c.caller.datagram()))[0].(*rtcp.ReceiverReport)
	if !ok || len(report.Reports) != 1 || report.Reports[0].TotalLost != 3 {
		t.Errorf("the report is %v, want 3 packets lost", report)
	}
	l.hangUp(c)
	var ended struct {
		Voice struct {
			Packets, Lost int
			Jitter        float64 `json:"jitter_ms"`
		} `json:"from_voice"`
	}
	check(t, json.Unmarshal([]byte(regexp.MustCompile(`.*"call ended".*`).FindString(l.output())), &ended))
	if v := ended.Voice; v.Packets != 12 || v.Lost != 3 || v.Jitter <= 0 {
		t.Errorf("the log has %+v, want 12 packets, 3 lost, and the jitter of a burst", v)
	}
}

func TestThirdPartyCannotTakeOverALatch(t *testing.T) {
	t.Parallel()
	l := startTwoPeers(t, "nat: true", "nat: false", "dscp: 0")
	c := l.connect(sim.SDP(netip.AddrPortFrom(ownAddress(), 7000), sim.PCMA), l.callee.offering()) // where nobody listens
	relay, _ := sim.ReadSDP(c.answer)
	stranger := newTerminal(t, netip.AddrPortFrom(ownAddress(), 0), relay)
	for range 2 {
		stranger.say(note(300), 160)
		c.caller.say(note(660), 160)
		c.callee.expectVoice(note(660), 160)
		c.callee.say(note(880), 160)
		c.caller.expectVoice(note(880), 160)
	}
	l.hangUp(c)
}

func TestSilenceEndsACall(t *testing.T) {
	t.Parallel()
	l := startTwoPeers(t, "trusted: true", "trusted: true", "timeout: 1s")
	l.connect(l.caller.offering(), l.callee.offering())
	for _, p := range []*phone{l.caller, l.callee} {
		bye := p.expect("BYE")
		if p.Respond(bye, 200); bye.Header("Reason") != "Q.850;cause=102" {
			t.Errorf("the Reason is %q", bye.Header("Reason"))
		}
	}
	l.finish()
}

func TestT38DatagramsCross(t *testing.T) {
	t.Parallel()
	l := startTwoPeers(t, "trusted: true", "trusted: true", "dscp: 0")
	c := l.connect(l.caller.offering(), l.callee.offering())
	fax := func(p *phone) sipua.Content {
		sdp := sim.SDP(p.voicePort())
		sdp.Body = bytes.Replace(sdp.Body, []byte("m=audio 6000 RTP/AVP"), []byte("m=image 6000 udptl t38"), 1)
		return sdp
	}
	c.Invite(fax(l.caller))
	l.callee.Send(l.callee.expect("INVITE").Response(200, "", fax(l.callee)))
	l.callee.expect("ACK")
	c.Ack(l.caller.expect("200"), nothing)
	callingTone := []byte{0, 0, 1, 2, 0, 0}
	for from, to := range map[*terminal]*terminal{c.caller: c.callee, c.callee: c.caller} {
		must(from.socket.Write(callingTone))
		if got := to.datagram(); !bytes.Equal(got, callingTone) {
			t.Errorf("the fax got % x", got)
		}
	}
	l.hangUp(c)
}

func TestRingingToneIsOfTheChosenCountry(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	g := runTandem(t, s.Host, s.reworded("media: {", "media: {tones: 86, "))
	x, p := startSwitch(t, s.Circuits), startPhone(t, s.Peer, s.sip())
	line := newHandset(t, circuitPort(s.Circuits, 3))
	x.dial(3, extension)
	d := p.Take(p.expect("INVITE"))
	d.Reply(180, nothing)
	x.expect(isup.ACM)
	if heard := line.Listen(10); heard.Hertz != 450 {
		t.Errorf("the caller hears %+v, want China's 450 Hz", heard)
	}
	d.Reply(486, nothing)
	x.expectRelease(userBusy)
	g.finish()
}
