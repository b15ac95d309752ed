//go:build linux

package interop

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
)

// startKnot serves testdata/e164.zone, whose records lead to the office.
func startKnot(t *testing.T, server, office netip.AddrPort) *process {
	t.Helper()
	blanks := struct {
		Folder         string
		Server, Office netip.AddrPort
	}{t.TempDir(), server, office}
	write(t, blanks.Folder, "e164.zone", fill("e164.zone", blanks))
	knot := start(t, testenv.Program(t, "knotd", "knot"), "-c", write(t, blanks.Folder, "knot.conf", fill("knot.conf", blanks)))
	knot.awaitOutput("] loaded")
	knot.awaitOutput("server started")
	return knot
}

func TestKnotDecidesWhereACallGoes(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	s.ENUM = netip.AddrPortFrom(ownAddress(), 5300)
	peer, office := startPhone(t, s.Peer, s.sip()), startPhone(t, netip.AddrPortFrom(ownAddress(), peerPort), s.sip())
	knot := startKnot(t, s.ENUM, office.Address)
	g, x := startTandem(t, s), startSwitch(t, s.Circuits)

	const cic = 4
	reaches := func(p *phone, user string) *sipua.Message {
		t.Helper()
		invite := p.expect("INVITE")
		if !strings.HasPrefix(invite.URI, "sip:"+user+"@"+p.Address.String()) {
			t.Fatalf("the INVITE is for %s, want %s", invite.URI, user)
		}
		return invite
	}
	answeredBy := func(p *phone, user string) {
		t.Helper()
		p.pickUp(reaches(p, user))
		x.expect(isup.ACM)
		x.expect(isup.ANM)
		x.hangUp(cic, normalClearing)
		p.expectBye()
	}

	t.Log("a hit")
	x.dial(cic, "1632960123")
	answeredBy(office, "desk123")

	t.Log("the second record, when the first is out of order")
	x.dial(cic, "1632960124")
	office.Take(reaches(office, "desk124")).Reply(503, nothing)
	office.expect("ACK")
	answeredBy(office, "voicemail")

	t.Log("a miss")
	x.dial(cic, "1632960200")
	answeredBy(peer, "+441632960200")

	t.Log("a silent server")
	knot.freeze()
	x.dial(cic, "1632960125")
	answeredBy(peer, "+441632960125")

	t.Log("no server, for a new number and for one in the cache")
	knot.kill()
	x.dial(cic, "1632960126")
	answeredBy(peer, "+441632960126")
	x.dial(cic, "1632960123")
	answeredBy(office, "desk123")

	g.finish()
	if failed := records(t, g.output(), "ENUM look-up failed; the route's next entry is tried"); len(failed) != 2 {
		t.Errorf("the log has %d failed look-ups, want 2", len(failed))
	}
}
