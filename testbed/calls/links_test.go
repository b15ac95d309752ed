package calls_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

var sixteenCircuits = edit{"circuits: 1-4", "circuits: 1-16"}

// selectorsOn resets sixteen circuits, and returns the link selectors of the answers that each link brings.
func selectorsOn(links ...*m3uaPeer) string {
	for cic := range isup.CIC(16) {
		links[0].Send(isup.Message{CIC: cic + 1, Type: RSC})
	}
	all := make([][]uint8, len(links))
	for i, p := range links {
		for _, m := range p.drain() {
			all[i] = append(all[i], m.SLS)
		}
		slices.Sort(all[i])
	}
	return fmt.Sprint(all)
}

const allSelectors = "[0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15]"

func TestLinkAcknowledgesASPDNInEveryState(t *testing.T) {
	answering := []m3uaKind{m3ASPUP, m3ASPAC, m3ASPIA, m3ASPDN}
	for role, steps := range map[string][]m3uaKind{"asp": {m3ASPUPAck, m3ASPACAck}, "sg": answering, "ipsp": answering} {
		for n := range len(steps) + 1 {
			inLinkLab(t, fmt.Sprint(role, " after ", n), func(l *lab) {
				p := l.m3uaPeer("a", 1)
				for _, kind := range steps[:n] {
					p.Tell(kind)
				}
				p.Heard()
				p.Tell(m3ASPDN).Hear(m3ASPDNAck)
				equal(l, "readiness", l.gateway.Ready(), false)
				p.Tell(steps[0]).Tell(steps[1]).Send(isup.Message{CIC: 1, Type: GRA, Params: []isup.Param{circuits(4, 0)}})
				equal(l, "readiness once it is back", l.gateway.Ready(), true)
			}, linksAre("a, role: "+role))
		}
	}
}

func TestLinkOutlivesASlowASPUPAmidHeartbeats(t *testing.T) {
	inColdLab(t, func(l *lab) {
		sg := l.m3uaPeer("a", 1)
		for range 3 {
			sg.Heard()
			sg.Tell(m3BEAT).Hear(m3BEATAck)
			l.pass(time.Second)
		}
		sg.Heard()
		sg.Tell(m3ASPUPAck).Hear(m3ASPAC).Tell(m3ASPACAck).confirm(GRS)
		l.pass(2 * time.Second)
		sg.Tell(m3ASPUPAck).HearNothing() // for the repeat
		l.pass(time.Minute)
		status := l.linkStatus("a")
		equal(l, "the link", fmt.Sprint(status.State, status.Failures, status.Reaches, status.Received > 60), "active 0 [1] true")
	}, linksAre("a, heartbeat: 1s"))
}

func TestDoubleExchangeActivatesEachContextOnce(t *testing.T) {
	inColdLab(t, func(l *lab) {
		p := l.m3uaPeer("a", 1).Hear(m3ASPUP).Tell(m3ASPUP).Hear(m3ASPUPAck).Hear(m3NTFY, m3Inactive, m3Context(20))
		p.Tell(m3ASPUPAck).Hear(m3ASPAC, m3Context(10)).Tell(m3ASPACAck, m3Context(10))
		p.Tell(m3ASPAC, m3Context(20)).Hear(m3ASPACAck, m3Context(20)).Hear(m3NTFY, m3Active, m3Context(20)).confirm(GRS)
		_, d := p.answerCall()
		d.Bye()
		p.confirm(REL)
		l.pass(time.Minute)
		equal(l, "the contexts of DATA", fmt.Sprint(p.HearNothing().contexts), "[20 20 20]")
	}, linksAre("a, role: ipsp, routing_context: 10, peer_routing_context: 20"))
}

func TestDataKeepsToTheStreamsThatThePeerAllows(t *testing.T) {
	inColdLab(t, func(l *lab) {
		l.cable.spur("a").streams.Store(10)
		l.m3uaPeer("a", 1).Cut() // it had called already
		sg := l.activeSG("a")
		sg.confirm(GRS)
		selectorsOn(sg)
		selectorsOn(sg)
		equal(l, "the selectors seen", len(sg.streams), 16)
		for sls, streams := range sg.streams {
			if streams = slices.Compact(streams); len(streams) != 1 || streams[0] == 0 || streams[0] >= 10 {
				l.Errorf("SLS %d came on the streams %v", sls, streams)
			}
		}
	}, linksAre("a"), sixteenCircuits)
}

func TestLinkThatNeverCameUpGetsNoTrafficAndAnAlarm(t *testing.T) {
	inColdLab(t, func(l *lab) {
		b := l.activeSG("b")
		b.confirm(GRS)
		equal(l, "the selectors", selectorsOn(b), "["+allSelectors+"]")
		l.pass(14 * time.Second)
		l.assertLogged("alarm", 0)
		l.pass(time.Second)
		l.assertLogged("alarm", 1)
		l.assertAlarm("link-down", `link "a"`, 1, true)
		equal(l, "the link", l.linkStatus("a").State, mtp3.LinkDown)
	}, linksAre("a", "b"), sixteenCircuits)
}

func TestUnreachableDestinationRaisesAnAlarm(t *testing.T) {
	inColdLab(t, func(l *lab) {
		const kind, subject = "destination-unreachable", "point code 1"
		l.pass(15 * time.Second)
		l.assertAlarm(kind, subject, 1, true)
		sg := l.activeSG("a")
		sg.confirm(GRS)
		sg.Tell(m3DUNA, m3Point(1))
		l.assertAlarm(kind, subject, 2, true)
		l.Phone.Dial("+441632960002").Expect(503)
		sg.Tell(m3DAVA, m3Point(1))
		l.assertAlarm(kind, subject, 2, false)
		l.assertAlarm("link-down", `link "a"`, 1, false)
	}, linksAre("a"))
}

func TestLoadSharingMovesOnlyWhatItMust(t *testing.T) {
	inColdLab(t, func(l *lab) {
		a := l.activeSG("a", m3LoadShare)
		a.confirm(GRS)
		b, c, spare := l.activeSG("b", m3LoadShare), l.activeSG("c", m3LoadShare), l.activeSG("spare")
		l.pass(time.Second)
		const shared = "[[0 3 6 9 12 15] [1 4 7 10 13] [2 5 8 11 14] []]"
		equal(l, "the selectors", selectorsOn(a, b, c, spare), shared)
		c.Cut()
		equal(l, "without a link", selectorsOn(a, b, spare), "[[0 2 3 6 8 9 12 14 15] [1 4 5 7 10 11 13] []]")

		a.deaf.Store(true) // so nothing shows that it has read its last message
		c = l.activeSG("c", m3LoadShare)
		a.Send(isup.Message{CIC: 2, Type: RSC})
		l.pass(2 * time.Second)
		c.Expect()
		l.pass(time.Second)
		c.Expect(RLC)
		a.deaf.Store(false)
		equal(l, "with it back", selectorsOn(a, b, c, spare), shared)
	}, linksAre("a, traffic_mode: load-share", "b, traffic_mode: load-share", "c, traffic_mode: load-share", "spare, priority: 2"), sixteenCircuits)
}

func TestAnsweredCallOutlivesItsLink(t *testing.T) {
	inLinkLab(t, "by a second link", func(l *lab) {
		a := l.activeSG("a")
		a.confirm(GRS)
		b := l.activeSG("b")
		_, d := a.answerCall()
		a.Cut()
		l.pass(time.Minute)
		d.Bye()
		b.confirm(REL) // and no reset
		l.assertAlarm("link-down", `link "a"`, 1, true)
		l.assertLogged("destination-unreachable", 0)
	}, linksAre("a", "b, priority: 2"))

	inLinkLab(t, "by a standby, which yields again", func(l *lab) {
		b := l.m3uaPeer("b", 1).Hear(m3ASPUP).Tell(m3ASPUPAck).Tell(m3NTFY, m3Inactive)
		a := l.activeSG("a", m3Override)
		a.confirm(GRS)
		b.Tell(m3NTFY, m3Active)
		_, d := a.answerCall()
		l.pass(2 * time.Minute)
		b.HearNothing()
		equal(l, "the standby", l.linkStatus("b").State, mtp3.LinkStandby)
		a.Cut()
		d.Bye()
		b.Hear(m3ASPAC, m3Override).Tell(m3ASPACAck).confirm(REL)

		_, d = b.answerCall()
		a = l.m3uaPeer("a", 1).Hear(m3ASPUP).Tell(m3ASPUPAck).Hear(m3ASPAC, m3Override)
		b.Tell(m3NTFY, m3Alternate)
		d.Bye()
		a.Tell(m3ASPACAck).confirm(REL)
		l.pass(time.Minute)
		b.HearNothing().Expect()
		l.assertLogged("alarm:", 1)
	}, linksAre("a, traffic_mode: override", "b, traffic_mode: override, standby: true"))

	inLinkLab(t, "by another process of the server, within T(r)", func(l *lab) {
		rc := m3Context(1)
		a := l.m3uaPeer("a", 1).Tell(m3ASPUP).Tell(m3ASPAC, m3Override)
		a.confirm(GRS)
		b := l.m3uaPeer("b", 1).Tell(m3ASPUP).Hear(m3ASPUPAck).Hear(m3NTFY, m3Active, rc)
		_, d := a.answerCall()
		a.Cut()
		d.Bye()
		l.Phone.Dial("+441632960003").Expect(503) // a new call does not wait
		l.pass(1900 * time.Millisecond)
		b.Hear(m3NTFY, m3Pending, rc).Tell(m3ASPAC, m3Override).confirm(REL)
		l.assertLogged("destination-unreachable", 0)
	}, linksAre("a, role: sg, routing_context: 1", "b, role: sg, routing_context: 1"))

	inLinkLab(t, "by changeover between M2PA links", func(l *lab) {
		x := l.m2paPeer("a", "b")
		l.pass(time.Second)
		x.confirm(GRS)
		for _, link := range []string{"a", "b"} {
			_, d := x.answerCall()
			l.cable.spur(link).setCut(true)
			d.Bye()
			x.confirm(REL)
			equal(l, "the link", l.linkStatus(link).State, mtp3.LinkDown)
			l.cable.spur(link).setCut(false)
			l.pass(15 * time.Second)
			l.assertAlarm("link-down", fmt.Sprintf("link %q", link), 1, false)
		}
		x.transmit(mtp3.Message{OPC: 1, DPC: 2, Service: mtp3.SCCP, Network: mtp3.National, Data: []byte{9}})
		x.Hear("2 true", "5 true", "2 lacks SCCP")
	}, linksAre("a, protocol: m2pa, adjacent_point_code: 1", "b, protocol: m2pa, adjacent_point_code: 1, link_code: 1"))
}

func TestLinkStopsAndStartsByItself(t *testing.T) {
	inColdLab(t, func(l *lab) {
		a := l.activeSG("a")
		a.confirm(GRS)
		b := l.activeSG("b")
		_, d := a.answerCall()
		equal(l, "StopLink's error", l.gateway.StopLink("a"), nil)
		a.Hear(m3ASPDN)
		d.Bye()
		b.confirm(REL)
		l.pass(time.Minute)
		equal(l, "stopped", l.linkStatus("a").Stopped, true)
		equal(l, "StartLink's error", l.gateway.StartLink("a"), nil)
		l.activeSG("a")
		equal(l, "the link", l.linkStatus("a").State, mtp3.LinkActive)
		equal(l, "a stranger's error", fmt.Sprint(l.gateway.StartLink("z")), `link "z": there is no such link`)
		l.assertLogged("alarm", 0)
	}, linksAre("a", "b, priority: 2"))
}

func TestTroubleHoldsBackNewCallsAndNoRelease(t *testing.T) {
	otherwiseGuest := edit{"{to: exchange}", "{to: [exchange, guest]}"}
	isupAway := []m3uaParam{m3Point(1), {0x204, 2<<16 | 5}}
	const subject = "point code 1"
	for name, c := range map[string]struct {
		kind   m3uaKind
		params []m3uaParam
		end    func(*lab, *m3uaPeer)
	}{
		"SCON, for a while": {m3SCON, []m3uaParam{m3Point(1)}, func(l *lab, sg *m3uaPeer) {
			sg.confirm(REL)
			l.pass(5 * time.Second)
		}},
		"SCON, until level 0": {m3SCON, []m3uaParam{m3Point(1), {0x205, 2}}, func(_ *lab, sg *m3uaPeer) {
			sg.Tell(m3SCON, m3Point(1), m3uaParam{0x205, 0}).confirm(REL)
		}},
		"DUPU, until traffic": {m3DUPU, isupAway, func(l *lab, sg *m3uaPeer) {
			l.assertAlarm("user-part-unavailable", subject, 1, true)
			sg.Send(isup.Message{CIC: sg.Expect(isup.UPT, REL)[1].CIC, Type: RLC})
			l.assertAlarm("user-part-unavailable", subject, 1, false)
		}},
	} {
		inLinkLab(t, name, func(l *lab) {
			sg := l.activeSG("a")
			sg.confirm(GRS)
			_, d := sg.answerCall()
			sg.Tell(c.kind, c.params...)
			rerouted := l.Phone.Dial("+441632960003")
			l.Guest.ExpectInvite().Reply(486)
			rerouted.Expect(486)
			d.Bye()
			c.end(l, sg)
			_, d = sg.answerCall()
			d.Bye()
			sg.confirm(REL)
		}, linksAre("a"), otherwiseGuest)
	}
	inLinkLab(t, "Q.784 8.2.2 and 8.2.3: DUPU, until a test is answered or draws no more", func(l *lab) {
		const t4 = 5 * time.Minute
		sg := l.activeSG("a")
		sg.confirm(GRS)
		sg.Tell(m3DUPU, isupAway...).Expect(isup.UPT)
		for range 5 {
			sg.Tell(m3DUPU, isupAway...)
			l.pass(t4 - time.Second)
			sg.Expect()
			l.pass(time.Second)
			sg.Expect(isup.UPT)
		}
		l.Phone.Dial("+441632960003").Expect(503)
		sg.Send(isup.Message{CIC: 1, Type: isup.UPA})
		l.assertAlarm("user-part-unavailable", subject, 1, false)
		sg.Tell(m3DUPU, m3Point(1), m3uaParam{0x204, 3}).Tell(m3DUPU, isupAway...)
		l.pass(3 * t4)
		sg.Expect(isup.UPT, isup.UPT, isup.UPT)
		l.assertAlarm("user-part-unavailable", subject, 2, false)
	}, linksAre("a"))
}

func TestRelayBetweenLinks(t *testing.T) {
	call := sim.IAM(100, sim.National("1632960001"), sim.National("1632960999"))
	keys := relayKeys("destination: 1", "destination: 5, circuits: 100-199")
	converse := func(node, exchange *farTraffic) {
		node.lab.Helper()
		node.SendTo(1, call)
		exchange.Expect(IAM)
		exchange.SendTo(5, sim.REL(100, 17))
		exchange.SendTo(5, sim.REL(200, 17))
		equal(node.lab, "the circuit", node.Expect(REL)[0].CIC, 100)
		node.lab.assertLogged("matches no key", 1)
	}
	inLinkLab(t, "M3UA to M3UA", func(l *lab) {
		node := l.activeASP("node", 5, 1)
		node.SendTo(1, call)
		node.Hear(m3DUNA, m3Point(1))
		sg := l.activeSG("a")
		sg.confirm(GRS)
		node.Hear(m3DAVA, m3Point(1)).Tell(m3DAUD, m3Point(1)).Hear(m3DAVA, m3Point(1))
		converse(&node.farTraffic, &sg.farTraffic)

		sg.Tell(m3SCON, m3Point(1)).Tell(m3DUNA, m3Point(1)).HearNothing()
		node.Hear(m3SCON, m3Point(1)).Hear(m3DUNA, m3Point(1)).Tell(m3DAUD, m3Point(1)).Hear(m3DUNA, m3Point(1))
		status := l.linkStatus("node")
		equal(l, "relayed and dropped", [2]uint64{status.Relayed, status.Dropped}, [2]uint64{1, 1})
	}, linksAre("a, reaches: 1", "node, role: sg, reaches: 5"), keys)

	inLinkLab(t, "M3UA to M2PA", func(l *lab) {
		x := l.m2paPeer("a")
		l.pass(time.Second)
		x.confirm(GRS)
		x.Hear("2 true")
		node := l.activeASP("node", 5).Hear(m3DAVA, m3Point(1)).Hear(m3DAVA, m3Point(9))
		x.Hear("5 true")
		converse(&node.farTraffic, &x.farTraffic)

		x.set.Announce(mtp3.Report{Condition: mtp3.Unavailable, PointCode: 9})
		x.set.Announce(mtp3.Report{Condition: mtp3.UserUnavailable, PointCode: 1, User: mtp3.SCCP, Concerned: []mtp3.PointCode{5}})
		node.Hear(m3DUNA, m3Point(9)).Hear(m3DUPU, m3Point(1), m3uaParam{0x204, 3}).Cut()
		x.Hear()
		l.pass(2 * time.Second)
		x.Hear("5 false")
	}, linksAre("a, protocol: m2pa, adjacent_point_code: 1, reaches: [1, 9]", "node, role: sg, reaches: 5"),
		relayKeys("destination: 1", "destination: 9", "destination: 5, circuits: 100-199"))

	inLinkLab(t, "to a node that reads nothing", func(l *lab) {
		stuck, _ := l.cable.spur("node").Accept()
		(&m3uaPeer{conn: stuck, farTraffic: farTraffic{lab: l}}).Tell(m3ASPUP).Tell(m3ASPAC)
		sg := l.activeSG("a")
		sg.confirm(GRS)
		for range 8500 {
			sg.transmit(mtp3.Message{OPC: 1, DPC: 5, Service: mtp3.ISUP, Network: mtp3.National, Data: append([]byte{100}, make([]byte, 4000)...)})
		}
		_, d := sg.answerCall()
		d.Bye()
		sg.confirm(REL)
		equal(l, "some dropped", l.linkStatus("a").Dropped > 0, true)
	}, linksAre("a, reaches: 1", "node, role: sg, reaches: 5"), keys)
}
