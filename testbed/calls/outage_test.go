package calls_test

import (
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// These are the outages that take too long for the tests of the binary.

// cutFor returns once the link is back.
func (l *lab) cutFor(d time.Duration, meanwhile func()) {
	l.cable.setCut(true)
	l.pass(0)
	meanwhile()
	l.pass(d)
	for l.cable.setCut(false); !l.gateway.Ready(); {
		l.pass(100 * time.Millisecond)
	}
}

func TestAnHourWithNoLinkLeavesNoCircuitStuck(t *testing.T) {
	inLab(t, func(l *lab) {
		lasting, talker := l.connectFromSwitch()
		left, leaver := l.connectFromPhone()
		caller := l.Phone.Dial("+441632960003")
		ringing := l.Switch.ExpectIAM().Ring()
		caller.Expect(180)
		l.cutFor(time.Hour, func() {
			leaver.Bye()
			caller.GiveUp()
			l.Phone.Dial("+441632960004").Expect(503)
		})
		for _, c := range []*circuit{left, ringing} {
			c.Expect(RSC).Send(RLC)
		}
		equal(l, "the alarms", len(l.gateway.Alarms().Standing()), 0)
		equal(l, "the idle circuits", l.gateway.Census().Circuits.Idle, 3)
		l.assertTalking(lasting.voice(), l.Phone.voice())
		l.hangUp(lasting, talker)
		equal(l, "the records", len(l.records), 4)
	})
}

func TestAMonitoredCallOutlivesItsLink(t *testing.T) {
	for name, lost := range map[string]bool{"the test finds no link": false, "the test is lost with the link": true} {
		t.Run(name, func(t *testing.T) {
			inLab(t, func(l *lab) {
				in, caller, callee := l.monitored()
				if lost {
					l.pass(2 * time.Minute)
					in.Expect("Continue ActivityTest")
				}
				l.cutFor(10*time.Minute, func() {})
				l.pass(10 * time.Second)
				in.Send(tcap.Continue, tcap.Component{Type: tcap.Result, ID: in.Expect("Continue ActivityTest").last.Components[0].ID})
				l.pass(time.Minute)
				l.assertQuiet()
				callee.Bye()
				in.Expect(releases)
				caller.ExpectBye()
			}, triggers)
		})
	}
}

func TestACallerWhoTalksToTheServerOutlivesAShortCut(t *testing.T) {
	inLab(t, func(l *lab) {
		in, server := l.trigger(10)
		c := l.assist(in, server.Answer())
		l.cutFor(5*time.Second, func() {})
		l.pass(time.Second)
		in.Expect("Continue ResetTimer")
		l.assertTalking(c.voice(), l.Phone.voice())
		server.Bye()
		in.Expect("End DisconnectForwardConnection ReleaseCall")
		c.ExpectRelease(16)
	}, triggers)
}

func TestAnIPSCPIsProbedUntilItIsRemoved(t *testing.T) {
	const trigger = "in: {subsystems: {ssn: 241, protocol: inap}, triggers: {service_key: 10, to: guest}}\n"
	inLab(t, func(l *lab) {
		in := l.Switch.Begin(inap.CS1, initialDP(10))
		l.Guest.ExpectInvite()
		l.pass(2 * time.Second)
		in.Expect(releases)
		l.pass(time.Minute)
		l.assertAlarm("ip-scp-down", `peer "guest"`, 1, true)
		for range 10 {
			l.Guest.take("probe", func(m *sipua.Message) bool { return m.Method == sipua.OPTIONS })
		}
		l.reload(edit{trigger, ""}, edit{"    - {name: guest, address: 127.0.0.4}\n", ""})
		l.pass(10 * time.Second)
		l.assertAlarm("ip-scp-down", `peer "guest"`, 1, false)
	}, section(trigger))
}
