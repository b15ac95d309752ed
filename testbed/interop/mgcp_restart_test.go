//go:build linux

package interop

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/media/mgcp"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// announce sends RSIP from the gateway's address, since osmo-mgw sends none itself.
func (w *wiretap) announce(t *testing.T, agent netip.AddrPort, id int, method string) {
	t.Helper()
	socket := must(net.DialUDP("udp", &net.UDPAddr{IP: w.address.Addr().AsSlice()}, net.UDPAddrFromAddrPort(agent)))
	defer socket.Close()
	must(fmt.Fprintf(socket, "RSIP %d rtpbridge/*@mgw MGCP 1.0\r\nRM: %s\r\n", id, method))
	check(t, socket.SetReadDeadline(time.Now().Add(patience)))
	buffer := make([]byte, 4000)
	if got := string(buffer[:must(socket.Read(buffer))]); !strings.HasPrefix(got, fmt.Sprint("200 ", id)) {
		t.Fatalf("RSIP %s got %q", method, got)
	}
}

func TestMediaGatewayAnnouncesItsRestart(t *testing.T) {
	t.Parallel()
	const endpoint = "rtpbridge/a@mgw"
	s := behindSwitch()
	agent := netip.AddrPortFrom(s.Host, mgcp.CallAgentPort)
	mgw, line := startOsmoMGW(t, netip.AddrPortFrom(ownAddress(), mgcp.GatewayPort)), newHandset(t, netip.AddrPortFrom(s.Circuits, 0))
	wire := startWiretap(t, agent, mgw.address)
	// With no heartbeat and a long timeout, only RSIP can tell of the restart.
	configuration := strings.Replace(withMGCP(s, wire.address), "heartbeat: 200ms, timeout: 2s", "heartbeat: 1h, timeout: 20s", 1)
	g, p := runTandem(t, s.Host, configuration), startPhone(t, s.Peer, s.sip())
	g.awaitOutput("circuits are in service")
	x := startSwitch(t, s.Circuits)

	var callID string
	connect := func() (relay netip.AddrPort) {
		d := p.dial(subscriber)
		x.answer(x.expectIAM())
		callID = wire.nextCall(t, endpoint, callID)
		return p.expectAnswer(d)
	}
	restart := func() {
		mgw.kill()
		mgw = startOsmoMGW(t, mgw.address)
	}
	settle := func() { // the RLC shows that what the switch has sent has been read
		x.send(isup.Message{CIC: 1, Type: isup.RSC})
		x.expect(isup.RLC)
	}

	connect()
	restart()
	wire.announce(t, agent, 1, "restart")
	x.expectRelease(47)
	p.expectBye()
	settle()

	connect()
	wire.announce(t, agent, 1, "restart") // a repeat, which must leave the new call alone
	x.hangUp(1, 16)
	p.expectBye()

	connect()
	wire.announce(t, agent, 2, "forced")
	p.expectBye()
	x.awaitGroup(isup.CGB)
	g.awaitOutput("alarm: media-endpoints-down")
	p.dial(subscriber).Ack(p.expect("503"), nothing)

	restart()
	wire.announce(t, agent, 3, "restart")
	x.awaitGroup(isup.CGU)
	g.awaitOutput("alarm cleared: media-endpoints-down")
	settle()
	relay := connect()
	_, slot := mgw.join(endpoint, callID, line)
	expectHeard(t, line, slot, p.handset, sim.MuLaw, 660)
	expectHeard(t, p.handset, relay, line, sim.ALaw, 880)
	x.hangUp(1, 16)
	p.expectBye()
	g.finish()
}
