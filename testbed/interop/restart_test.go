//go:build linux

package interop

import (
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

func TestACallOutlastsTheProcess(t *testing.T) {
	t.Parallel()
	dir, s := t.TempDir(), behindSwitch()
	configuration := fmt.Sprintf("%s\ndata_dir: %q\nstore: {node: london}\n", s.text(), dir)
	g, x, p := runTandem(t, s.Host, configuration), startSwitch(t, s.Circuits), startPhone(t, s.Peer, s.sip())
	call := p.dial(subscriber)
	cic := x.expectIAM()
	x.answer(cic)
	relay := p.expectAnswer(call)
	port := circuitZero + 2*uint16(cic)
	line := newHandset(t, netip.AddrPortFrom(s.Circuits, port))
	eventually(t, "call in the journal", func() bool { return strings.Count(read(dir+"/journal"), call.CallID) >= 2 })

	for i, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGUSR2} {
		g.signal(signal)
		<-g.done
		stopped := time.Now()
		g = runTandem(t, s.Host, configuration)
		expectHeard(t, p.handset, relay, line, sim.ALaw, 440*(i+1))
		t.Logf("ten packets of voice had crossed %v after %v", time.Since(stopped), signal)
		expectHeard(t, line, netip.AddrPortFrom(s.Host, port), p.handset, sim.MuLaw, 440*(2-i))
	}

	g.awaitReadiness(http.StatusOK)
	x.hangUp(cic, normalClearing)
	for m := p.next(); ; m = p.next() { // the refresh of a restored session may come first
		if m.Method == sipua.BYE {
			p.Respond(m, 200)
			break
		}
		if m.Method == sipua.INVITE {
			p.Send(m.Response(200, "", p.description()))
		}
	}
	g.finish()
	if got := strings.Join(storedRecords(t, dir, ""), "\n"); got != "london sip>trunk 16 callee" {
		t.Errorf("the records are %q", got)
	}
}
