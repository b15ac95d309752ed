// Package demo puts a gateway between a simulated switch and a phone, and makes a call each way.
// Then the switch has a SIP application server steer a freephone call. Serve keeps mixed traffic
// flowing, for someone to watch in the console.
package demo

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/ladder"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// The numbers are from the range that the UK keeps for drama.
const landline, phone = "1632960999", "1632960001"

const normalClearing = 16

// Run prints each call's ladder and what was heard. It fails if a message or a voice does not arrive.
func Run(ctx context.Context, out io.Writer, t tap.Tap) error {
	ctx, cancel := context.WithTimeout(ctx, 9*time.Second)
	defer cancel()
	var n network
	defer n.close()
	if err := n.start(ctx, t); err != nil {
		return fmt.Errorf("the demo's network did not start: %w", err)
	}
	fmt.Fprintf(out, "Tandem stands between a simulated switch (ISUP and INAP, over M3UA and SCTP) and a SIP phone, on loopback.\n")
	for i, c := range []struct {
		title, sipSide string
		play           func(*script)
	}{
		{"The telephone network calls the SIP phone, and hangs up", "phone", switchCalls},
		{"The SIP phone calls the telephone network, and hangs up", "phone", phoneCalls},
		{"A freephone call triggers a SIP service by INAP: the first target is busy, and the second answers", "IP-SCP", freephoneCall},
	} {
		s := &script{network: &n, ctx: ctx}
		c.play(s)
		diagram := ladder.Draw([]string{"switch", "Tandem", c.sipSide}, s.arrows)
		fmt.Fprintf(out, "\n%d. %s\n\n%s\n%s", i+1, c.title, ladder.Indent(diagram), ladder.Indent(s.heard))
		if s.err != nil {
			return s.err
		}
	}
	_, err := fmt.Fprintf(out, "\nBoth calls crossed, with voice, and the service steered the third.\nTry your own traffic next: tandem replay FILE\n")
	return err
}

func switchCalls(s *script) {
	s.switchSends(sim.IAM(circuit, sim.National(phone), sim.National(landline)))
	invite := s.phoneGets(sipua.INVITE, 0)
	d := s.phone.Take(invite)
	s.phoneSends("180 Ringing", func() { d.Reply(sipua.Ringing, sipua.Content{}) })
	s.switchGets(isup.ACM)
	s.hears("the switch's subscriber heard Tandem's ringing tone", s.line, 400, 450)
	s.phoneSends("200 OK", func() { d.Reply(sipua.OK, sim.SDP(s.handset.Address(), sim.PCMU)) })
	s.phoneGets(sipua.ACK, 0)
	s.switchGets(isup.ANM)
	s.talk(invite)
	s.switchSends(sim.REL(circuit, normalClearing))
	s.switchGets(isup.RLC)
	bye := s.phoneGets(sipua.BYE, 0)
	s.phoneSends("200 OK", func() { s.phone.Respond(bye, sipua.OK) })
}

func phoneCalls(s *script) {
	d := s.phone.NewCall("sip:+44"+phone+"@"+s.phone.Address.String(), "sip:+44"+landline+"@"+s.gateway.SIPAddress().String())
	s.phoneSends("INVITE", func() { d.Invite(sim.SDP(s.handset.Address(), sim.PCMU)) })
	s.phoneGets(sipua.INVITE, sipua.Trying)
	s.switchGets(isup.IAM)
	s.switchSends(sim.ACM(circuit, isup.StatusSubscriberFree))
	s.phoneGets(sipua.INVITE, sipua.Ringing)
	s.handset.Forget()
	s.during(func() { s.hears("the phone heard the switch's ringing tone", s.handset, 425, 425) }, hum{s.line, s.circuitPort, sim.ALaw, 425})
	s.switchSends(isup.Message{CIC: circuit, Type: isup.ANM})
	answer := s.phoneGets(sipua.INVITE, sipua.OK)
	s.phoneSends("ACK", func() { d.Ack(answer, sipua.Content{}) })
	s.talk(answer)
	s.phoneSends("BYE", func() { d.Request(sipua.BYE, sipua.Content{}) })
	s.phoneGets(sipua.BYE, sipua.OK)
	s.switchGets(isup.REL)
	s.switchSends(isup.Message{CIC: circuit, Type: isup.RLC})
}
