package calls_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// An scpShuffle has an SCP and both parties act in any order, and often with no pause for the gateway
// to settle. The called parties are on circuits.
type scpShuffle struct {
	*scpLab
	*rand.Rand
	callee isup.CIC // the latest
	over   bool     // the caller's leg is
}

func TestSCPAndPartiesInAnyOrder(t *testing.T) {
	protocols := []inap.Protocol{inap.CS1, inap.CS2, inap.CAP2, inap.CAP3, inap.CAP4}
	for seed := range 20 {
		setup := scpSetup{protocol: protocols[seed%5], fromPhone: seed&1 != 0, goesOn: seed&2 != 0}
		setup.run(t, func(l *scpLab) {
			random := rand.New(rand.NewPCG(uint64(seed), 0))
			for range 30 {
				(&scpShuffle{scpLab: l.Ask("8001234567"), Rand: random}).play()
			}
		}, edit{"ask: scp, to: voip", "ask: scp, to: exchange"}, trunkKey("selection: highest"))
	}
}

func (s *scpShuffle) play() {
	for range s.IntN(40) {
		if s.step(); s.IntN(3) > 0 {
			s.respond()
		}
	}
	s.respond()
	s.hangUp()
	s.respond()
	s.pass(30 * time.Minute) // the most that ResetTimer can add
	s.respond()
	if c := s.gateway.Census(); c.Calls+c.Dialogues+c.Ports+c.Circuits.Busy > 0 {
		s.Fatalf("left after a call: %+v", c)
	}
}

func (s *scpShuffle) step() {
	switch n := s.IntN(100); {
	case n < 45:
		s.instruct(tcap.Continue)
	case n < 47:
		s.instruct(oneFrom(s, tcap.End, tcap.Abort))
	case n < 60:
		s.fromCallee(isup.Message{CIC: s.callee, Type: ANM})
	case n < 68:
		s.fromCallee(sim.REL(s.callee, oneFrom[isup.CauseValue](s, 1, 16, 17, 19, 34)))
	case n < 70:
		s.respond()
		s.hangUp()
	case n < 88:
		s.relay.Press(s.voiceOf(s.fromPhone), oneFrom[byte](s, '1', '*', '#'))
	default:
		s.respond()
		s.pass(oneFrom(s, time.Second, 2*time.Second, 3*time.Second))
	}
}

func oneFrom[T any](s *scpShuffle, choices ...T) T { return choices[s.IntN(len(choices))] }

func (s *scpShuffle) instruct(kind tcap.MessageType) {
	t := s.SCP
	m := tcap.Message{Type: kind, DTID: t.theirs}
	if kind == tcap.Continue {
		m.OTID = t.ours
	}
	for i := s.IntN(4); i >= 0 && kind != tcap.Abort; i-- {
		if op := s.operation(); t.protocol.Has(op.Code()) {
			t.invokes %= 100
			m.Components = append(m.Components, t.invoke([]inap.Operation{op})...)
		}
	}
	if err := s.Switch.router.Send(sccp.Unitdata{Called: t.remote, Calling: t.local, Data: m.Append(nil), Via: 2}); err != nil {
		s.Fatal(err)
	}
}

func (s *scpShuffle) operation() inap.Operation {
	flip := func() bool { return s.IntN(2) == 0 }
	switch n := s.IntN(100); {
	case n < 30:
		arm := scpArm()
		for range 1 + s.IntN(8) {
			arm.Events = append(arm.Events, inap.BCSMEvent{
				Type: inap.EventType(2 + s.IntN(17)), Mode: oneFrom[inap.MonitorMode](s, 0, 0, 0, 1, 2), Leg: inap.Leg(s.IntN(3)), Timer: oneFrom(s, 0, 2*time.Second),
			})
		}
		return arm
	case n < 50:
		return oneFrom[inap.Operation](s, scpConnect("1632960004"), scpContinue, &inap.ContinueWithArgument{})
	case n < 62:
		return &inap.ApplyCharging{MaxDuration: oneFrom(s, time.Second, 32*time.Second), Release: flip(), Tone: flip(), TariffSwitch: oneFrom(s, 0, time.Second)}
	case n < 70:
		play := scpPlay(inap.Announcement{Messages: []int{shortMessage}, Duration: oneFrom(s, 0, time.Second, inap.Forever)})
		play.DisconnectFromIPForbidden = flip()
		return play
	case n < 78:
		prompt := scpPrompt(1, 2)
		prompt.CancelDigits, prompt.Interruptable, prompt.DisconnectFromIPForbidden = "*", flip(), flip()
		return prompt
	case n < 86:
		return &inap.ConnectToResource{}
	default:
		return oneFrom[inap.Operation](s, &inap.DisconnectForwardConnection{}, &inap.CollectInformation{}, allInformation, &inap.ActivityTest{},
			&inap.Cancel{All: true}, &inap.Cancel{InvokeID: new(int(s.SCP.invokes))}, &inap.ResetTimer{Timer: time.Hour}, scpRelease(31))
	}
}

func (s *scpShuffle) fromCallee(m isup.Message) {
	if s.callee != 0 {
		_ = s.Switch.Send(1, m) // the link is up
	}
	if m.Type == REL {
		s.callee = 0
	}
}

func (s *scpShuffle) hangUp() {
	switch {
	case s.over:
	case !s.fromPhone:
		_ = s.Switch.Send(1, sim.REL(1, 16)) // the link is up
	case s.talking:
		s.dialog.Request(sipua.BYE, sipua.Content{})
	default:
		s.dialog.Cancel(sipua.Content{})
	}
	s.over = true
}

// respond reads all that the gateway has sent, and gives the replies that the protocols require.
func (s *scpShuffle) respond() {
	for {
		s.pass(0)
		s.mu.Lock()
		fromSwitch, fromPhone := s.Switch.inbox, s.Phone.inbox
		s.Switch.inbox, s.Phone.inbox, s.Switch.tcap = nil, nil, nil
		s.mu.Unlock()
		if len(fromSwitch)+len(fromPhone) == 0 {
			return
		}
		for _, m := range fromSwitch {
			s.respondISUP(m)
		}
		for _, m := range fromPhone {
			s.respondSIP(m)
		}
	}
}

func (s *scpShuffle) respondISUP(m isup.Message) {
	if m.Type == IAM {
		s.callee = m.CIC
	}
	if confirmation, needed := sim.Confirmation(m); needed {
		if s.over = s.over || !s.fromPhone && m.CIC == 1; m.CIC == s.callee {
			s.callee = 0
		}
		s.Switch.send(confirmation)
	}
}

func (s *scpShuffle) respondSIP(m *sipua.Message) {
	switch {
	case m.Status == 0:
		s.over = true
		s.Phone.Respond(m, 200)
	case m.Method == sipua.INVITE && m.Status >= 200:
		s.talking, s.over = m.Status == 200, s.over || m.Status != 200
		s.dialog.Ack(m, sipua.Content{})
	}
}
