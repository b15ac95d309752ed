//go:build linux

package interop

import (
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// startIPSCP returns a phone at the peer's address, whose SIP is recorded.
func startIPSCP(t *testing.T, s setup, log *signalling) *phone {
	t.Helper()
	outer, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(s.Peer))
	check(t, err)
	t.Cleanup(func() { outer.Close() })
	record := func(data []byte, byGateway bool) {
		log.Write(tap.Message{Time: time.Now(), Protocol: tap.SIP, Sent: byGateway, Local: s.sip(), Remote: s.Peer, Data: data})
	}
	inner := netip.AddrPortFrom(s.Peer.Addr(), peerPort+1)
	p := startPhone(t, inner, s.sip())
	p.Address, p.Send = s.Peer, func(data []byte) {
		record(data, false)
		must(outer.WriteToUDPAddrPort(data, s.sip()))
	}
	go func() {
		for buffer := make([]byte, 65535); ; {
			size, err := outer.Read(buffer)
			if err != nil {
				return
			}
			record(buffer[:size], true)
			_, _ = outer.WriteToUDPAddrPort(buffer[:size], inner) // the test will miss it
		}
	}()
	return p
}

// expectOffer answers an INVITE whose stream has this direction, with RFC 4733's events.
func (p *phone) expectOffer(direction string, respond func(*sipua.Message, sipua.Content)) *sipua.Message {
	p.t.Helper()
	offer := p.expect("INVITE")
	if !strings.Contains(string(offer.Body), "a="+direction) || !strings.Contains(string(offer.Body), sim.Events) {
		p.t.Fatalf("the offer should be %s, with events:\n%s", direction, offer.Body)
	}
	answer := sim.SDP(p.handset.Address(), sim.PCMU, sim.Events)
	answer.Body = append(answer.Body, "a="+direction+"\r\n"...)
	respond(offer, answer)
	p.expect("ACK")
	return offer
}

func TestAnnouncementAndDigitThenOnward(t *testing.T) {
	t.Parallel()
	const circuit, key = 3, '5'
	s, log := behindSwitch(), recordSignalling(t)
	server, gateway := startIPSCP(t, s, log), runTandem(t, s.Host, withTriggers(s))
	x := startSSP(t, s.Circuits, log)
	line := newHandset(t, netip.AddrPortFrom(s.Circuits, circuitZero+2*circuit))
	again := func(m *sipua.Message, c sipua.Content) { server.Send(m.Response(sipua.OK, "", c)) }

	var caller *sim.Dialog
	x.trigger(inap.CS1, translateKey)
	server.expectOffer("inactive", func(invite *sipua.Message, answer sipua.Content) {
		caller = server.Take(invite)
		caller.Reply(sipua.OK, answer)
	})
	x.expectTCAP("Continue: EstablishTemporaryConnection " + routingNumber)
	x.dial(circuit, routingNumber)
	x.expect(isup.CON)
	relay, _ := sim.ReadSDP(server.expectOffer("sendrecv", again))

	expectHeard(t, server.handset, relay, line, sim.ALaw, 880)
	check(t, line.Press(netip.AddrPortFrom(s.Host, circuitZero+2*circuit), key))
	if got := server.handset.AwaitKey(patience); got != key {
		t.Fatalf("the IP-SCP got the key %q, want %q", got, key)
	}

	callee, content := caller.SendBack("tel:" + e164(firstTarget))
	callee.Invite(content)
	x.expectTCAP("Continue: DisconnectForwardConnection, RequestReportBCSMEvent, Connect " + firstTarget)
	x.hangUp(circuit, 16)
	server.expectOffer("inactive", again)
	x.report(tcap.Continue, inap.EventReportBCSM{Type: inap.OAnswer, Leg: inap.CalledLeg, Notification: true})
	callee.Ack(server.expect("200"), nothing)

	x.report(tcap.End, inap.EventReportBCSM{Type: inap.ODisconnect, Leg: inap.CallingLeg, Notification: true})
	server.expectBye()
	callee.Request(sipua.BYE, nothing)
	server.expect("200")
	gateway.finish()

	packets := log.judge(t)
	expectOperations(t, packets, "0 17 18 23 20 24 24", "")
	expectSIP(t, packets, "INVITE", "100 INVITE", "200 INVITE", "ACK", "BYE", "200 BYE")
}
