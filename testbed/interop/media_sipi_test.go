//go:build linux

package interop

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// binaryOctets are what text handling would break.
var binaryOctets = []byte("\x00\r\n\xff\x80\r\n\r\n")

// withUnknown adds a parameter that no standard defines, and the instruction to pass it on.
func withUnknown(m isup.Message) isup.Message {
	m.Params = append(m.Params, sim.Param(0xf4, binaryOctets...), sim.Param(isup.ParamParameterCompatibility, 0xf4, 0xc0))
	return m
}

// pass sends a message from one switch, and expects the same octets at another.
func (x *exchange) pass(m isup.Message, to *exchange) {
	x.t.Helper()
	x.send(m)
	if got, want := must(isup.ITU.Append(nil, to.expect(m.Type))), must(isup.ITU.Append(nil, m)); !bytes.Equal(got, want) {
		x.t.Errorf("the %s arrived as\n% x, want\n% x", m.Type, got, want)
	}
}

func TestISUPCrossesTwoGatewaysAsSIPI(t *testing.T) {
	t.Parallel()
	collector := must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(ownAddress(), 0))))
	defer collector.Close()
	a, b := behindSwitch(), behindSwitch()
	a.Peer, b.Peer = b.sip(), a.sip()
	const trusted, sipI = "trusted: true", "trusted: true, isup: itu"
	first := runTandem(t, a.Host, a.reworded(trusted, sipI)+fmt.Sprintf("trace: {hep: {address: %q}}\n", collector.LocalAddr()))
	second := runTandem(t, b.Host, b.reworded(trusted, sipI))
	near, far := startSwitch(t, a.Circuits), startSwitch(t, b.Circuits)

	const cic = 1 // which the far gateway picks too
	near.pass(withUnknown(sim.IAM(cic, sim.National(extension), sim.National(subscriber))), far)
	far.pass(withUnknown(sim.ACM(cic, isup.StatusSubscriberFree)), near)
	far.pass(withUnknown(isup.Message{CIC: cic, Type: isup.ANM}), near)
	expectHeard(t, newHandset(t, circuitPort(a.Circuits, cic)), circuitPort(a.Host, cic), newHandset(t, circuitPort(b.Circuits, cic)), sim.ALaw, 660)
	far.pass(withUnknown(isup.Message{CIC: cic, Type: isup.SUS, Params: []isup.Param{sim.Param(isup.ParamSuspendResume, 1)}}), near)
	near.pass(withUnknown(sim.REL(cic, normalClearing)), far)
	near.expect(isup.RLC)
	far.send(isup.Message{CIC: cic, Type: isup.RLC})

	capture := recordSignalling(t)
	collectSIP(t, collector, capture, a.sip(), b.sip())
	check(t, capture.Flush())
	expectSoundSIPI(t, capture.path)
	first.finish()
	second.finish()
}

// collectSIP copies the SIP that comes as HEP to a capture, up to the answer to a BYE.
func collectSIP(t *testing.T, collector *net.UDPConn, capture *signalling, local, remote netip.AddrPort) {
	const headerSize, sourceChunk, protocolChunk, payloadChunk, sip = 6, 3, 11, 15, 1
	check(t, collector.SetReadDeadline(time.Now().Add(patience)))
	for buffer := make([]byte, 65535); ; {
		chunks := map[uint16][]byte{}
		for rest := buffer[headerSize:must(collector.Read(buffer))]; len(rest) > 0; {
			size := binary.BigEndian.Uint16(rest[4:])
			chunks[binary.BigEndian.Uint16(rest[2:])], rest = rest[headerSize:size], rest[size:]
		}
		if chunks[protocolChunk][0] != sip {
			continue
		}
		data, sent := chunks[payloadChunk], bytes.Equal(chunks[sourceChunk], local.Addr().AsSlice())
		capture.Write(tap.Message{Time: time.Now(), Protocol: tap.SIP, Sent: sent, Local: local, Remote: remote, Data: data})
		if m := must(sipua.Parse(data, sipua.Flow{})); m.Method == sipua.BYE && m.Status == 200 {
			return
		}
	}
}

func expectSoundSIPI(t *testing.T, path string) {
	var seen []string
	for _, p := range dissect(t, path, "-e", "sdp.media.proto", "-e", "isup.parameter_value") {
		// tshark 4.0 reads any body as text too, and stops at its first zero octet.
		notes := slices.DeleteFunc(p["_ws.expert.message"], func(note string) bool { return strings.HasPrefix(note, "Trailing stray characters") })
		if len(notes) > 0 || p["_ws.malformed"] != nil {
			t.Errorf("tshark finds fault with %v", p)
		}
		kind := p.get("isup.message_type")
		if kind == "" || p.get("sip.resend") != "0" {
			continue
		}
		seen = append(seen, strings.Join(strings.Fields(strings.Join([]string{
			p.get("sip.Status-Code"), p.get("sip.CSeq.method"), p.get("sdp.media.proto"), kind, p.get("isup.called"), p.get("isup.calling"), p.get("isup.cause_indicator"),
		}, " ")), " "))
		if value := strings.ReplaceAll(p.get("isup.parameter_value"), ":", ""); kind != "16" && !strings.Contains(value, fmt.Sprintf("%x", binaryOctets)) {
			t.Errorf("tshark finds the unknown parameter of message %s to be %s", kind, value)
		}
	}
	want := []string{"INVITE RTP/AVP 1 " + extension + " " + subscriber, "180 INVITE RTP/AVP 6", "200 INVITE RTP/AVP 9", "INFO 13", "BYE 12 16", "200 BYE 16"}
	if !slices.Equal(seen, want) {
		t.Errorf("tshark reads\n%q, want\n%q", seen, want)
	}
}

func TestTsharkReadsTheISUPThatWeMake(t *testing.T) {
	t.Parallel()
	for variant, standard := range map[string]string{"itu": "ITU", "ansi": "ANSI"} {
		l := startTwoPeers(t, "trusted: true", "trusted: true, isup: "+variant, "dscp: 0")
		offer := l.caller.offering()
		offer.Headers = []sipua.Header{
			{Name: "P-Asserted-Identity", Value: "<tel:+12025550111;cpc=payphone>"}, {Name: "Diversion", Value: "<tel:+12025550122>;reason=no-answer"},
		}
		d := l.caller.NewCall("sip:+12025550133@example.com", fmt.Sprintf("sip:+12025550100@%s", l.host))
		d.Invite(offer)
		invite := l.callee.expect("INVITE")
		l.callee.Take(invite).Reply(486, nothing)
		d.Ack(l.caller.expect("486"), nothing)
		l.finish()

		capture := recordSignalling(t)
		capture.Write(tap.Message{Time: time.Now(), Protocol: tap.SIP, Local: l.callee.Address, Remote: l.callee.gateway, Data: fmt.Appendf(nil,
			"INVITE sip:a SIP/2.0\r\nCSeq: 1 INVITE\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n%s", invite.Header("Content-Type"), len(invite.Body), invite.Body)})
		check(t, capture.Flush())
		want := map[string]string{
			"isup.called": "12025550100", "isup.calling": "12025550111", "isup.generic_number": "12025550133", "isup.redirecting": "12025550122",
			"isup.calling_partys_category": "0x0f", "isup.redirection_reason": "2", "_ws.malformed": "",
		}
		p := dissect(t, capture.path, "-o", "mtp3.standard:"+standard,
			"-e", "isup.generic_number", "-e", "isup.redirecting", "-e", "isup.calling_partys_category", "-e", "isup.redirection_reason")[0]
		for field, want := range want {
			if got := strings.TrimSuffix(p.get(field), "F"); got != want {
				t.Errorf("%s: %s is %q, want %q", variant, field, got, want)
			}
		}
	}
}
