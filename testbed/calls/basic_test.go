package calls_test

import (
	"context"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

var nobody netip.AddrPort

func TestSwitchCallsPhone(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(3, "1632960001")
		d := l.Phone.ExpectInvite().URI("sip:+441632960001@127.0.0.3:5060;user=phone").Reply(100)
		l.assertQuiet()
		d.Reply(180)
		c.Expect(ACM).Event(isup.EventAlerting)
		equal(l, "the ringing tone", l.relay.Path(c.voice()).Ringing, true)
		d.Answer()
		c.Expect(ANM)
		l.assertTalking(c.voice(), l.Phone.voice())
		l.pass(time.Hour)
		c.Release(16).Expect(RLC)
		d.ExpectBye().Header("Reason", "Q.850;cause=16")

		r := l.lastRecord()
		equal(l, "the record", fmt.Sprintln(r.From.Name, r.From.Circuit, r.To.Name, r.Caller, r.Called, r.Ended.Sub(r.Answered), r.ReleasedBy),
			"exchange 3 voip +441632960999 +441632960001 1h0m0s caller\n")
		equal(l, "the recorded Call-ID", r.To.CallID, d.CallID)
	})
}

func TestPhoneCallsSwitch(t *testing.T) {
	inLab(t, func(l *lab) {
		d := l.Phone.Dial("+441632960002")
		c := l.Switch.ExpectIAM().Ring()
		ringing := d.Expect(180).last
		l.assertHears(l.Phone.voice(), c.voice())
		l.assertHears(c.voice(), nobody) // nothing goes forward before the answer
		c.Send(ANM)
		equal(l, "the 200's SDP", string(d.Expect(200).last.Body), string(ringing.Body))
		l.assertTalking(c.voice(), l.Phone.voice())
		d.Bye()
		c.ExpectRelease(16)
	})
}

func TestCalleeHangsUp(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		d.Bye("Reason: SIP;cause=200, Q.850;cause=31;text=\"a, b\"")
		c.ExpectRelease(31)
		equal(l, "who released", l.lastRecord().ReleasedBy, call.Called)
		l.hangUp(l.connectFromPhone())
	})
}

func TestAnswerWithoutRinging(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite().Answer()
		l.hangUp(c.Expect(CON), d)

		for _, answer := range []isup.Type{CON, ANM} {
			d = l.Phone.Dial("+441632960002")
			c = l.Switch.ExpectIAM().Send(answer, sim.Param(isup.ParamBackwardCall, 0x12, 0x04))
			l.hangUp(c, d.Expect(200))
		}
	})
}

func TestProgressCrossesBothWays(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		l.Phone.ExpectInvite().Reply(181).Reply(182).Reply(180).Reply(183, l.Phone.sdp()).Reply(603)
		c.Expect(ACM).Event(isup.EventProgress)
		for _, event := range []isup.Event{isup.EventForwardedUnconditional, isup.EventProgress, isup.EventAlerting, isup.EventInBand} {
			c.Expect(CPG).Event(event)
		}
		c.ExpectRelease(21)

		d := l.Phone.Dial("+441632960002")
		c = l.Switch.ExpectIAM()
		l.Switch.send(sim.ACM(c.cic, isup.StatusNoIndication))
		d.Expect(183).Formats(sim.PCMA)
		for event, status := range map[isup.Event]sipua.Status{isup.EventAlerting: 180, isup.EventInBand: 183, isup.EventForwardedBusy: 181} {
			c.Send(CPG, sim.Param(isup.ParamEventInformation, byte(event)))
			d.Expect(status)
		}
		d.GiveUp()
		c.ExpectRelease(16)
	})
}

func TestStatusBecomesCause(t *testing.T) {
	inLab(t, func(l *lab) {
		for _, row := range []struct {
			status sipua.Status
			header []string
			cause  isup.CauseValue
		}{
			{486, nil, 17}, {404, nil, 1}, {480, nil, 18}, {484, nil, 28}, {600, nil, 17}, {499, nil, 31},
			{488, []string{`Warning: 305 phone "no codec"`}, 65},
			{480, []string{"Reason: Q.850;cause=19"}, 19},
			{486, []string{"Reason: Q.850;cause=999"}, 17},
			{410, []string{"Reason: Q.850;cause=22"}, 1}, // the peer's own table
		} {
			c := l.Switch.Dial(1, "1632960001")
			l.Phone.ExpectInvite().Reply(row.status, headers(row.header...))
			c.ExpectRelease(row.cause)
		}
	}, edit{"trusted: true", "trusted: true, causes: {to_isup: {410: 1}}"})
}

func TestCauseBecomesStatus(t *testing.T) {
	inLab(t, func(l *lab) {
		for cause, status := range map[isup.CauseValue]sipua.Status{1: 404, 16: 480, 17: 486, 19: 480, 21: 403, 47: 503, 99: 500, 34: 600} {
			d := l.Phone.Dial("+441632960002")
			l.Switch.ExpectIAM().Release(cause).Expect(RLC)
			d.Expect(status).Header("Reason", fmt.Sprint("Q.850;cause=", int(cause)))
		}
	}, edit{"trusted: true", "trusted: true, causes: {to_sip: {34: 600}}"})
}

func TestCallerGivesUp(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite()
		c.Release(19).Expect(RLC)
		l.assertQuiet() // CANCEL has to wait for a response
		d.Reply(100).ExpectCancel().Header("Reason", "Q.850;cause=19")

		d = l.Phone.Dial("+441632960002")
		c = l.Switch.ExpectIAM()
		d.GiveUp("Reason: Q.850;cause=19")
		c.Ring().Send(ANM).ExpectRelease(19) // both crossed our REL
	})
}

func TestAnswerCrossesCancel(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite().Reply(180)
		c.Expect(ACM).Release(16).Expect(RLC)
		d.ExpectRequest(sipua.CANCEL).Answer().ExpectBye()
	})
}

func TestBothEndsReleaseAtOnce(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		d.Bye()
		c.Expect(REL).Release(16).Expect(RLC)
		equal(l, "circuits awaiting RLC", l.gateway.Census().Circuits.Releasing, 1)
		c.Send(RLC)
	})
}

func TestCallsOverTCP(t *testing.T) {
	inLab(t, func(l *lab) {
		l.Phone = l.phoneAt(sipua.TCP, "127.0.0.3:5060")
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite().URI("sip:+441632960001@127.0.0.3:5060;transport=tcp;user=phone")
		d.Header("Contact", "<sip:127.0.0.1:5060;transport=tcp>").Answer()
		l.hangUp(c.Expect(CON), d)
		equal(l, "the BYE's transport", d.last.Flow.Protocol, sipua.TCP)
		l.hangUp(l.connectFromPhone())
	}, edit{"trusted: true", "trusted: true, transport: tcp"})
}

func TestANSICalls(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(9000, "1632960001", isup.Param{Code: isup.ParamTransmissionMedium})
		d := l.Phone.ExpectInvite().Answer()
		l.hangUp(c.Expect(ANM), d)

		d = l.Phone.Dial("+441632960002")
		c = l.Switch.ExpectIAM().Has(sim.Param(isup.ParamUserServiceInformation, 0x90, 0x90, 0xa2))
		c.Has(called(isup.Number{Digits: "1632960002", Nature: isup.NatureNational, Plan: 1})).Send(ANM)
		l.hangUp(c, d.Expect(200))
	}, edit{"point_code: 2", "point_code: 1-2-3\n  variant: ansi"}, edit{"1-4", "9000-9001"}, edit{":10000", ":40000"})
}

func TestShutdownReleasesEveryCall(t *testing.T) {
	inLab(t, func(l *lab) {
		answered, talking := l.connectFromSwitch()
		waiting := l.Phone.Dial("+441632960002")
		ringing := l.Switch.ExpectIAM()
		stopped := false
		go func() {
			l.gateway.Shutdown(context.Background())
			stopped = true
		}()
		answered.ExpectRelease(41)
		ringing.Expect(REL).Cause(41)
		talking.ExpectBye()
		waiting.Expect(503)
		l.Phone.Dial("+441632960002").Expect(503)
		l.Switch.Dial(4, "1632960001").ExpectRelease(41)
		l.pass(time.Second)
		equal(l, "stopped with an RLC outstanding", stopped || l.gateway.Ready(), false)
		ringing.Send(RLC)
		l.pass(time.Second)
		equal(l, "stopped", stopped, true)
	})
}
