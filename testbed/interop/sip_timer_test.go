//go:build linux

package interop

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

var awaitExpiry = flag.Bool("session.expiry", false, "let TestSessionTimer's sessions run out, which takes 90 s")

// A moment is a request that the gateway must send so long after the answer.
type moment struct {
	method string
	after  time.Duration
}

func TestSessionTimer(t *testing.T) {
	t.Parallel()
	for refresher, course := range map[string][]moment{
		"uac": {{"BYE", 60 * time.Second}},
		"uas": {{"UPDATE", 45 * time.Second}, {"UPDATE", 67500 * time.Millisecond}, {"BYE", 90 * time.Second}},
	} {
		t.Run(refresher, func(t *testing.T) {
			t.Parallel()
			s := behindSwitch()
			g, x, p := startTandem(t, s), startSwitch(t, s.Circuits), startPhone(t, s.Peer, s.sip())
			refused := p.dialWithTimer("89")
			refused.Ack(p.expectHeader("422", "Min-SE", "90"), nothing)

			d := p.dialWithTimer("90;refresher=" + refresher)
			cic, began := x.expectIAM(), time.Now()
			x.answer(cic)
			p.expect("180")
			d.Ack(p.expectHeader("200", "Session-Expires", "90;refresher="+refresher), nothing)
			if *awaitExpiry {
				p.neverRefresh(began, course)
				x.expectRelease(102)
			} else {
				x.hangUp(cic, 16)
				p.expectBye()
			}
			g.finish()
		})
	}
}

func (p *phone) dialWithTimer(expires string) *sim.Dialog {
	d, offer := p.NewCall("sip:"+p.Address.String(), fmt.Sprintf("sip:%s@%s", e164(subscriber), p.gateway)), p.description()
	offer.Headers = []sipua.Header{{Name: "Supported", Value: "timer"}, {Name: "Allow", Value: "UPDATE"}, {Name: "Session-Expires", Value: expires}}
	d.Invite(offer)
	return d
}

func (p *phone) expectHeader(label, name, want string) *sipua.Message {
	p.t.Helper()
	m := p.expect(label)
	if got := m.Header(name); got != want {
		p.t.Errorf("the %s has %s: %q, want %q", label, name, got, want)
	}
	return m
}

// neverRefresh refuses the gateway's refreshes in a way that leaves the dialog standing.
func (p *phone) neverRefresh(answered time.Time, course []moment) {
	p.t.Helper()
	const slack = 5 * time.Second
	for _, want := range course {
		select {
		case m := <-p.inbox:
			if took := time.Since(answered); string(m.Method) != want.method || took < want.after {
				p.t.Fatalf("the phone got %s after %v, want %v", sim.SIPLabel(m), took, want)
			}
			p.Respond(m, map[sipua.Method]sipua.Status{sipua.UPDATE: 500, sipua.BYE: 200}[m.Method])
		case <-time.After(time.Until(answered.Add(want.after + slack))):
			p.t.Fatalf("the phone got no %v", want)
		}
	}
}
