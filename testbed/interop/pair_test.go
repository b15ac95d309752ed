//go:build linux

package interop

import (
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// facing returns the setups of two gateways with a trunk between them. The links are left to fill in.
func facing(first, second netip.Addr) (a, b setup) {
	a = setup{Host: first, PointCode: 1, Exchange: 2, Circuits: second, Peer: netip.AddrPortFrom(first, peerPort), Transport: "udp"}
	b = setup{Host: second, PointCode: 2, Exchange: 1, Circuits: first, Peer: netip.AddrPortFrom(second, peerPort), Transport: "udp"}
	return a, b
}

// awaitTrunk dials a number that the far gateway has no route for, until that is the answer.
func awaitTrunk(p *phone) {
	p.t.Helper()
	eventually(p.t, "circuit in service", func() bool {
		d := p.dial("2079460000")
		refusal := p.next()
		d.Ack(refusal, nothing)
		return refusal.Status == 404
	})
}

// converse makes a call across two gateways, with voice both ways, and one that meets a busy phone.
func converse(t *testing.T, caller, callee *phone) {
	t.Helper()
	call := caller.dial(subscriber)
	invite := callee.expect("INVITE")
	if !strings.HasPrefix(invite.URI, "sip:"+e164(subscriber)+"@") || !strings.Contains(invite.Header("From"), e164(extension)) {
		t.Errorf("the call is from %s to %s", invite.Header("From"), invite.URI)
	}
	callee.pickUp(invite)
	callersRelay := caller.expectAnswer(call)
	calleesRelay, _ := sim.ReadSDP(invite)
	expectHeard(t, caller.handset, callersRelay, callee.handset, sim.MuLaw, 660)
	expectHeard(t, callee.handset, calleesRelay, caller.handset, sim.MuLaw, 880)
	call.Request("BYE", nothing)
	caller.expect("200")
	callee.expectBye()

	call = caller.dial(subscriber)
	callee.Take(callee.expect("INVITE")).Reply(486, nothing)
	callee.expect("ACK")
	call.Ack(caller.expect("486"), nothing)
}

func TestTwoGatewaysOverSCTPInUDP(t *testing.T) {
	for _, roles := range []struct{ listener, caller string }{{"sg", "asp"}, {"ipsp", "ipsp"}} {
		t.Run(roles.listener, func(t *testing.T) {
			t.Parallel()
			a, b := facing(ownAddress(), ownAddress())
			a.Link = fmt.Sprintf("transport: sctp-udp, role: %s, routing_context: 7, listen: %s, allow: %s", roles.listener, a.Host, b.Host)
			b.Link = fmt.Sprintf("transport: sctp-udp, role: %s, routing_context: 7, connect: %s, local: %s", roles.caller, a.Host, b.Host)
			listener, caller := startTandem(t, a), startTandem(t, b)
			phoneA, phoneB := startPhone(t, a.Peer, a.sip()), startPhone(t, b.Peer, b.sip())
			awaitTrunk(phoneA)
			awaitTrunk(phoneB)
			converse(t, phoneA, phoneB)
			converse(t, phoneB, phoneA)

			caller.finish()
			listener.awaitReadiness(http.StatusServiceUnavailable)
			caller = startTandem(t, b)
			awaitTrunk(phoneB)
			converse(t, phoneA, phoneB)
			listener.finish()
			caller.awaitReadiness(http.StatusServiceUnavailable)
			caller.finish()
		})
	}
}
