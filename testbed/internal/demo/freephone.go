package demo

import (
	"fmt"
	"slices"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const (
	serviceKey                = 10
	freephone                 = "8081570000"
	firstTarget, secondTarget = "1632960002", "1632960003"

	userBusy               = 17
	busyHere  sipua.Status = 486
	forCaller              = "caller: "
	forCallee              = "callee: "
)

// freephoneCall has the phone play an IP-SCP, which sends the call back to one target after another.
func freephoneCall(s *script) {
	ssp := s.exchange.SSP(switchCode, inap.CS1)
	s.sspSends(ssp, tcap.Begin, &inap.InitialDP{
		ServiceKey: serviceKey, Event: inap.AnalysedInformation, Called: calledNumber(freephone), Calling: sim.National(landline),
	})
	invite := s.partyGets(forCaller, sipua.INVITE, 0)
	if s.err != nil {
		return
	}
	caller := s.phone.Take(invite)
	s.phoneSends(forCaller+"100 Trying", func() { caller.Reply(sipua.Trying, sipua.Content{}) })

	first := s.tryTarget(ssp, caller, firstTarget)
	s.sspSends(ssp, tcap.Continue, &inap.EventReportBCSM{Type: inap.OCalledPartyBusy, Leg: inap.CalledLeg, Cause: isup.Cause{Value: userBusy}})
	refusal := s.partyGets(forCallee, sipua.INVITE, busyHere)
	s.phoneSends(forCallee+"ACK", func() { first.Ack(refusal, sipua.Content{}) })

	second := s.tryTarget(ssp, caller, secondTarget)
	s.sspSends(ssp, tcap.Continue, &inap.EventReportBCSM{Type: inap.OAnswer, Leg: inap.CalledLeg, Notification: true})
	answer := s.partyGets(forCallee, sipua.INVITE, sipua.OK)
	s.phoneSends(forCallee+"ACK", func() { second.Ack(answer, sipua.Content{}) })
	s.phoneSends(forCaller+"200 OK", func() { caller.Reply(sipua.OK, sim.BodyOf(answer)) })
	s.partyGets(forCaller, sipua.ACK, 0)

	s.sspSends(ssp, tcap.End, &inap.EventReportBCSM{Type: inap.ODisconnect, Leg: inap.CallingLeg, Notification: true})
	bye := s.partyGets(forCaller, sipua.BYE, 0)
	s.phoneSends(forCaller+"200 OK", func() { s.phone.Respond(bye, sipua.OK) })
	s.phoneSends(forCallee+"BYE", func() { second.Request(sipua.BYE, sipua.Content{}) })
	s.partyGets(forCallee, sipua.BYE, sipua.OK)
	if s.err == nil {
		s.heard = append(s.heard, "the voice stayed in the switch, and the service needed nothing but SIP")
	}
}

func calledNumber(digits string) isup.Number {
	return isup.Number{Digits: digits, Nature: isup.NatureNational, Plan: isup.PlanISDN}
}

func (s *script) tryTarget(ssp *sim.Transaction, caller *sim.Dialog, target string) *sim.Dialog {
	callee, content := caller.SendBack("sip:+44" + target + "@" + s.gateway.SIPAddress().String())
	s.phoneSends(forCallee+"INVITE +44"+target, func() { callee.Invite(content) })
	s.sspGets(ssp, "Connect "+target)
	return callee
}

func (s *script) sspSends(ssp *sim.Transaction, kind tcap.MessageType, op inap.Operation) {
	if s.err == nil {
		s.arrow(atSwitch, atGateway, sim.OperationLabel(ssp.Protocol, op))
		s.err = ssp.Invoke(kind, op)
	}
}

// sspGets takes messages until one has an operation with this label.
func (s *script) sspGets(ssp *sim.Transaction, want string) {
	for s.err == nil {
		select {
		case m := <-s.tcap:
			ssp.Learn(m)
			labels := m.Labels(ssp.Protocol)
			for _, label := range labels {
				s.arrow(atGateway, atSwitch, label)
			}
			if slices.Contains(labels, want) {
				return
			}
		case <-s.ctx.Done():
			s.err = fmt.Errorf("the switch got no %s", want)
		}
	}
}
