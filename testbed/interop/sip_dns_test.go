//go:build linux

package interop

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
)

func TestKnotNamesASIPPeersServers(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	s.ENUM = netip.AddrPortFrom(ownAddress(), 5300)
	blanks := struct {
		Folder                        string
		Server, First, Second, Office netip.AddrPort
	}{t.TempDir(), s.ENUM, s.Peer, netip.AddrPortFrom(ownAddress(), 5071), netip.AddrPortFrom(ownAddress(), 5072)}
	write(t, blanks.Folder, "e164.zone", fill("sip/carrier.zone", blanks))
	knot := start(t, testenv.Program(t, "knotd", "knot"), "-c", write(t, blanks.Folder, "knot.conf", fill("knot.conf", blanks)))
	knot.awaitOutput("] loaded")
	knot.awaitOutput("server started")

	first, second, office := startPhone(t, blanks.First, s.sip()), startPhone(t, blanks.Second, s.sip()), startPhone(t, blanks.Office, s.sip())
	g := runTandem(t, s.Host, s.reworded(s.Peer.String(), "carrier.e164.arpa", "\nsip:\n", fmt.Sprintf("\nsip:\n  dns_servers: %q\n", s.ENUM)))
	x := startSwitch(t, s.Circuits)
	answeredBy := func(p *phone) {
		t.Helper()
		p.pickUp(p.expect("INVITE"))
		x.expect(isup.ACM)
		x.expect(isup.ANM)
		x.hangUp(1, normalClearing)
		p.expectBye()
	}

	t.Log("the second server, when the first is out of order")
	x.dial(1, "1632960200")
	first.Take(first.expect("INVITE")).Reply(503, nothing)
	first.expect("ACK")
	answeredBy(second)

	t.Log("a host from ENUM, by NAPTR and SRV")
	x.dial(1, "1632960123")
	answeredBy(office)

	t.Log("a call from one of the peer's servers")
	d := second.dial(subscriber)
	cic := x.expectIAM()
	x.answer(cic)
	second.expectAnswer(d)
	x.hangUp(cic, normalClearing)
	second.expectBye()
	g.finish()
}
