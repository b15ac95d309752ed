package calls_test

import (
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

func (l *lab) reload(edits ...edit) {
	l.Helper()
	l.pass(0)
	l.rewrite(edits)
	if err := l.gateway.Reload(); err != nil {
		l.Fatal(err)
	}
	l.pass(0)
}

// reloadRefused checks the start of the error, and puts the file back.
func (l *lab) reloadRefused(want string, edits ...edit) {
	l.Helper()
	text, running := l.text, l.gateway.Config()
	l.rewrite(edits)
	if err := l.gateway.Reload(); err == nil || !strings.HasPrefix(err.Error(), want) || l.gateway.Config() != running {
		l.Errorf("the reload gave %v, want %s", err, want)
	}
	l.text = text
}

func addTrunk(keys string) edit {
	return edit{"sip:\n", "  - {" + keys + ", bearer: {local: 127.0.0.1:12000, remote: 127.0.0.2:32000}}\nsip:\n"}
}

func (l *lab) assertResets(first isup.CIC, count int) {
	l.Helper()
	l.Switch.On(first).Expect(GRS).Has(circuits(count)).Send(GRA, circuits(count, 0))
}

func TestReloadLeavesWhatIsUnchanged(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		l.Block(trunk.Maintenance, 2).Acknowledge(isup.BLO)
		l.Switch.On(3).Send(isup.BLO).Expect(isup.BLA)
		ringing, caller := l.seize()

		l.reload(edit{"[enum, voip]", "guest"})
		l.assertQuiet()
		equal(l, "the link's failures", l.linkStatus("stp").Failures, 0)
		equal(l, "the peer's calls", l.gateway.PeerStates()[0].Calls, 2)
		l.assertTalking(c.voice(), l.Phone.voice())
		ringing.Release(17).Expect(RLC)
		caller.Expect(486)
		l.hangUp(c, d)
		l.assertSeizable(4, 1)

		c = l.Switch.Dial(1, "1632960001")
		l.Guest.ExpectInvite().Reply(486)
		c.ExpectRelease(17)
	})
}

func TestReloadKeepsTheOrderOfIdleCircuits(t *testing.T) {
	inLab(t, func(l *lab) {
		l.assertTakesCalls(1)
		l.reload()
		c, d := l.seize()
		equal(l, "the circuit", c.cic, 2)
		l.complete(c, d)
	})
}

func TestReloadAddsMovesAndRemovesCircuits(t *testing.T) {
	inLab(t, func(l *lab) {
		removed, first := l.connectFromSwitch()
		moved := l.Switch.Dial(4, "1632960001")
		second := l.Phone.ExpectInvite().Answer()
		moved.Expect(CON)

		l.reload(edit{"1-4", "[3, 8-9]"}, addTrunk("name: other, point_code: 1, circuits: 4"), route("{from: other, to: voip}"))
		reset := l.Switch.On(8).Expect(GRS).Has(circuits(2))
		l.assertSeizable(3)
		reset.Send(GRA, circuits(2, 0))
		l.assertSeizable(3, 8, 9)
		l.Switch.Dial(2, "1632960001").Expect(isup.UCIC)

		first.Bye()
		removed.Expect(REL)
		l.reload()
		removed.Send(RLC)
		l.Switch.Dial(1, "1632960001").Expect(isup.UCIC)
		l.hangUp(moved, second)
		l.assertTakesCalls(4)
		equal(l, "the moved circuit's trunk", l.lastRecord().From.Name, "other")
		equal(l, "the circuits", l.gateway.Census().Circuits, trunk.Census{Idle: 4})
	})
}

func TestReloadRenewsAResetThatNamesARemovedCircuit(t *testing.T) {
	inColdLab(t, func(l *lab) {
		l.Switch.On(1).Expect(GRS)
		l.reload(edit{"1-4", "2-4"})
		l.assertResets(2, 3)
		l.assertSeizable(2, 3, 4)
	})
}

func TestReloadFollowsTheListOfBlockedCircuits(t *testing.T) {
	inLab(t, func(l *lab) {
		l.reload(trunkKey("blocked: 2"))
		l.Switch.On(2).Acknowledge(isup.BLO)
		l.reload(edit{"blocked: 2", "blocked: 4"})
		l.Switch.On(2).Acknowledge(isup.UBL)
		l.Switch.On(4).Acknowledge(isup.BLO)
		l.Unblock(trunk.Maintenance, 4).Acknowledge(isup.UBL)
		l.reload()
		l.assertSeizable(1, 3, 2, 4)
	})
}

func TestReloadedTrunkServesACallThatWasRoutedBefore(t *testing.T) {
	inLab(t, func(l *lab) {
		d := l.Phone.Dial("+441632960002")
		first := l.Guest.ExpectInvite().Reply(100)
		l.reload(trunkKey("timers: {t7: 21s}"))
		first.Reply(503)
		l.Switch.ExpectIAM().After(21 * time.Second).ExpectRelease(102)
		d.Expect(504)
	}, route("{from: voip, to: [guest, exchange]}"))
}

func TestReloadChangesTheBearerUnderACall(t *testing.T) {
	inLab(t, func(plain *lab) {
		l := startTDMLab(plain)
		c, d := l.connectFromSwitch()
		l.reload(mgcpBearer(""))
		l.Wait(time.Second).ExpectBlocked().ExpectMGCP("AUEP 1, AUEP 2, AUEP 3, AUEP 4")
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)

		c, d = l.connectFromSwitch()
		l.ExpectMGCP("CRCX 1")
		l.reload(edit{"type: mgcp,", "type: mgcp, codec: pcmu,"})
		l.ExpectMGCP("")
		l.reloadRefused(`lab.yaml:7: trunk "exchange": bearer: local`, edit{"type: mgcp,", "type: mgcp, local: 127.0.0.1:2728,"})
		l.Tell("RSIP", "ds/3", "RM: forced").ExpectBlocked(3).ExpectMGCP("200")

		l.reload(edit{`{type: mgcp, codec: pcmu, remote: 127.0.0.2, endpoints: "ds/[1-4]@mgw", }`, nailedBearer})
		l.ExpectBlocked().assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)
		l.Wait(time.Minute).ExpectMGCP("DLCX 1")
	})
}

func TestReloadOfPeers(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromPhone()
		l.reload(edit{"trusted: true", "trusted: true, max_calls: 1"})
		l.Phone.Dial("+441632960002").Expect(503)

		l.reload(edit{"name: voip, address: 127.0.0.3", "name: voip2, address: 127.0.0.9"}, edit{"enum, voip]", "enum, voip2]"})
		l.Phone.Dial("+441632960002").Expect(403)
		added := l.phoneAt(sipua.UDP, "127.0.0.9:5060").Dial("+441632960002")
		l.Switch.ExpectIAM().Release(17).Expect(RLC)
		added.Expect(486)
		d.Bye()
		c.ExpectRelease(16)

		l.reload(edit{"127.0.0.4}", "127.0.0.4, auth_in: {username: guest, password: secret}}"})
		l.Guest.Dial("+441632960002").Expect(401)
	})
}

func TestReloadStartsAndEndsProbes(t *testing.T) {
	inLab(t, func(l *lab) {
		l.reload(edit{"127.0.0.4}", "127.0.0.4, probe: 30s}"})
		probe := l.Guest.take("probe", func(m *sipua.Message) bool { return m.Method == sipua.OPTIONS })
		l.Guest.Send(probe.Response(503, "busy", sipua.Content{}))
		l.reload()
		l.assertQuiet()
		l.assertAlarm("sip-peer-down", `peer "guest"`, 1, true)
		l.reload(edit{", probe: 30s", ""})
		l.assertAlarm("sip-peer-down", `peer "guest"`, 1, false)
	})
}

func TestRefusedReloadChangesNothing(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		fewer := edit{"1-4", "1-2"}
		l.reloadRefused("lab.yaml:9: ", edit{"1-4", "1-4096"})
		l.reloadRefused("lab.yaml:4: ss7: point_code: cannot change", fewer, edit{"point_code: 2", "point_code: 3"})
		l.reloadRefused("lab.yaml:12: sip: listen: cannot change", fewer, edit{", tcp:127.0.0.1", ""})
		l.reloadRefused(`lab.yaml:5: link "stp"`, fewer, edit{"connect: 127.0.0.1", "listen: " + taken.Addr().String()})
		l.reloadRefused("lab.yaml:17: in: announcements: 1: ", fewer, section(
			"in: {scps: {name: scp, point_code: 1, ssn: 241, service_key: 20}, announcements: {1: '"+os.Args[0]+"'}}"))
		l.hangUp(c, d)
		l.assertSeizable(2, 3, 4, 1)
		l.assertLogged("alarm: reload-failed", 5)
		l.assertLogged("alarm cleared: reload-failed", 4)
		l.reload()
		l.assertLogged("alarm cleared: reload-failed", 5)
	})
}

func TestChangedLinkLosesNoRelease(t *testing.T) {
	for _, away := range []time.Duration{time.Second, 5 * time.Second} {
		inLinkLab(t, away.String(), func(l *lab) {
			sg := l.activeSG("a")
			sg.confirm(GRS)
			ended, first := sg.answerCall()
			kept, second := sg.answerCall()

			l.reload(edit{"name: a", "name: a, routing_context: 7"})
			first.Bye()
			l.pass(away)
			sg = l.activeSG("a", m3Context(7))
			equal(l, "the circuit released", sg.Expect(REL)[0].CIC, ended)
			sg.Send(isup.Message{CIC: ended, Type: RLC})
			second.Bye()
			sg.Expect(REL)
			sg.Send(isup.Message{CIC: kept, Type: RLC})
		}, linksAre("a"))
	}
}

func TestReloadAddsAndRemovesALink(t *testing.T) {
	inColdLab(t, func(l *lab) {
		a := l.activeSG("a")
		a.confirm(GRS)
		cic, d := a.answerCall()
		const keys = "\n    - {transport: tcp, connect: 127.0.0.1, name: "
		l.reload(edit{"name: a}", "name: a}" + keys + "b}"})
		b := l.activeSG("b")
		a.HearNothing()
		l.reload(edit{keys + "a}", ""})
		equal(l, "the links", len(l.gateway.Links()), 1)
		d.Bye()
		b.Expect(REL)
		b.Send(isup.Message{CIC: cic, Type: RLC})
		l.assertLogged("alarm: ", 0)
	}, linksAre("a"))
}

func TestReloadChangesOneLinkOfASet(t *testing.T) {
	const first, second = "a, protocol: m2pa, adjacent_point_code: 1, link_code: 0", "b, protocol: m2pa, adjacent_point_code: 1, link_code: 1"
	inColdLab(t, func(l *lab) {
		x := l.m2paPeer("a", "b")
		l.pass(12 * time.Second)
		x.confirm(GRS)
		cic, d := x.answerCall()
		l.reload(edit{"127.0.0.1, name: b", "127.0.0.9, name: b"}, addTrunk("name: far, point_code: 5, circuits: 1"))
		x.Expect(RSC)
		l.pass(12 * time.Second)
		equal(l, "the other link's failures", l.linkStatus("a").Failures, 0)
		equal(l, "the changed link's state", l.linkStatus("b").State, mtp3.LinkActive)
		d.Bye()
		x.Expect(REL)
		x.Send(isup.Message{CIC: cic, Type: RLC})
		x.own = 5
		x.Send(isup.Message{CIC: 1, Type: RLC})
	}, linksAre(first, second))
}

func TestExchangeComesAndGoesBehindALinkThatStaysUp(t *testing.T) {
	inColdLab(t, func(l *lab) {
		sg := l.activeSG("a")
		sg.confirm(GRS)
		before := l.text
		l.reload(addTrunk("name: far, point_code: 5, circuits: 1-2"), route("{from: voip, to: far}"))
		sg.own = 5
		sg.confirm(GRS)
		cic, d := sg.answerCall()

		l.text = before
		l.reload()
		l.pass(20 * time.Second)
		d.Bye()
		sg.Expect(REL)
		sg.Send(isup.Message{CIC: cic, Type: RLC})
		l.reload()
		sg.HearNothing()
		equal(l, "the destinations", len(l.linkStatus("a").Reaches), 1)
		l.pass(20 * time.Second)
		l.assertLogged("alarm: ", 0)
	}, linksAre("a"))
}

func TestReloadAddsAndRemovesARelayKey(t *testing.T) {
	inColdLab(t, func(l *lab) {
		sg, asp := l.activeSG("a"), l.activeASP("b", 5)
		sg.confirm(GRS)
		before := l.text
		l.reload(relayKeys("destination: 1"))
		asp.Hear(m3DAVA, m3Point(1)).SendTo(1, isup.Message{CIC: 9, Type: RSC})
		sg.Expect(RSC)

		l.text = before
		l.reload()
		asp.Hear(m3DUNA, m3Point(1)).SendTo(1, isup.Message{CIC: 9, Type: RSC})
		sg.Expect()
	}, linksAre("a, reaches: 1", "b, role: sg, reaches: 5"))
}

func TestLostResetIsRepeatedWhenTheExchangeReturns(t *testing.T) {
	inColdLab(t, func(l *lab) {
		sg := l.activeSG("a")
		sg.Expect(GRS)
		sg.Tell(m3DUNA, m3Point(1)).Tell(m3DAVA, m3Point(1)).confirm(GRS)
	}, linksAre("a"))
}

func TestReloadOfTriggers(t *testing.T) {
	inLab(t, func(l *lab) {
		before := l.text
		l.reload(triggers)
		in, server := l.trigger(10)
		l.reload(edit{"service_key: 10, to: voip", "service_key: 10, to: guest"})
		second := l.Switch.Begin(inap.CS1, initialDP(10))
		l.Guest.ExpectInvite().Reply(486)
		second.Expect(releases)

		l.text = before
		l.reload()
		server.Reply(302, headers("Contact: <tel:+441632960003>"))
		in.Expect("End Connect").To("1632960003")
	})
}

func TestReloadAddsAnSCP(t *testing.T) {
	inLab(t, func(l *lab) {
		l.reload(section("in: {scps: {name: scp, point_code: 1, ssn: 241, service_key: 20}}"), route(`{from: exchange, prefix: "+44800", ask: scp, to: voip}`))
		c := l.Switch.Dial(1, "8001234567")
		scp := l.Switch.ExpectBegin(inap.CS1)
		l.reload(edit{"service_key: 20", "service_key: 21"})
		scp.End(&inap.Continue{})
		l.busyAfter(c)
	})
}

func TestDrainRefusesNewCalls(t *testing.T) {
	inLab(t, func(l *lab) {
		probe := func(want sipua.Status) {
			d := l.Phone.Prepare("probe")
			d.Request(sipua.OPTIONS, sipua.Content{})
			d.Expect(want)
		}
		c, d := l.connectFromSwitch()
		l.gateway.Drain(true)
		l.reload()
		equal(l, "readiness", l.gateway.Ready(), false)
		probe(503)
		l.Phone.Dial("+441632960002").Expect(503).Header("Retry-After", "10")
		l.Switch.Dial(2, "1632960001").ExpectRelease(34)
		l.Switch.Dial(2, "1632960900").ExpectRelease(34)
		l.Switch.Begin(inap.CS1, initialDP(10)).Expect(releases).Cause(34)
		l.Switch.Begin(inap.CS1, initialDP(11)).Expect("End Continue")
		l.hangUp(c, d)

		l.gateway.Drain(false)
		equal(l, "readiness", l.gateway.Ready(), true)
		probe(200)
		l.hangUp(l.connectFromSwitch())
	}, triggers)
}

func TestDrainLetsInWhatBelongsToACall(t *testing.T) {
	inLab(t, func(l *lab) {
		l.Switch.Begin(inap.CS1, initialDP(12)).Expect("End Connect").To("1632960900")
		l.gateway.Drain(true)
		c := l.Switch.Dial(4, "1632960900")
		server := l.Phone.ExpectInvite()
		back := server.SendBack(server.last, "+441632960002")
		l.Switch.ExpectIAM().Release(17).Expect(RLC)
		back.Expect(486)
		server.Reply(486)
		c.ExpectRelease(17)
	}, triggers)
}
