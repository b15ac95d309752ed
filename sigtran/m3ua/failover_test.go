package m3ua

import (
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

var override, loadShare, alternate = tlv(0x000b, words(1)), tlv(0x000b, words(2)), news(2, 2)

func TestStandby(t *testing.T) {
	standing := func(t *testing.T) (*lab, *peer) {
		lab := newLab(t, Options{RoutingContext: new(uint32(1)), TrafficMode: Override, Standby: true}).connect()
		sg := lab.newPeer().expect(aspup).send(aspupAck).quiet(time.Hour)
		if state, _ := lab.State(); state != mtp3.LinkStandby {
			t.Errorf("the link is %v", state)
		}
		return lab, sg
	}
	virtual(t, "steps in at once for a pending server, and out again", func(t *testing.T) {
		lab, sg := standing(t)
		sg.send(ntfy, nowPending).expect(aspac, override, rc(1)).send(aspacAck).send(ntfy, alternate).quiet(time.Hour)
		lab.heard("link up", "1 up", "1 down", "link down")
	})
	virtual(t, "lets another go first for an inactive server", func(t *testing.T) {
		_, sg := standing(t)
		sg.send(ntfy, nowInactive).quiet(time.Second).send(ntfy, nowActive).quiet(time.Hour)
		sg.send(ntfy, nowInactive).quiet(2*time.Second).expect(aspac, override, rc(1))
	})
	virtual(t, "steps in when its user says", func(t *testing.T) {
		lab, sg := standing(t)
		lab.Activate()
		lab.Activate()
		sg.expect(aspac, override, rc(1)).send(aspacAck).quiet(time.Hour)
	})
}

func TestServerWithTwoProcesses(t *testing.T) {
	pair := func(t *testing.T, mode []byte) (first, second *lab, a, b *peer) {
		options := Options{Role: SG, RoutingContext: new(uint32(1)), Server: &Server{}}
		first, second = newLab(t, options).serve(), newLab(t, options).serve()
		a = first.newPeer().send(aspup).expect(aspupAck).expect(ntfy, nowInactive, rc(1))
		a.send(aspac, mode).expect(aspacAck, mode).expect(ntfy, nowActive, rc(1)).expect(dava, rc(1), points(2))
		b = second.newPeer().send(aspup).expect(aspupAck).expect(ntfy, nowActive, rc(1))
		first.heard("link up", "1 up")
		return first, second, a, b
	}
	virtual(t, "in override mode has one active", func(t *testing.T) {
		first, second, a, b := pair(t, override)
		b.send(aspac, override).expect(aspacAck, override).expect(dava, rc(1), points(2))
		a.expect(ntfy, alternate, rc(1)).quiet(time.Hour)
		first.heard("1 down", "link down")
		second.heard("link up", "1 up")
	})
	virtual(t, "in load-share mode stays active with either", func(t *testing.T) {
		first, _, a, b := pair(t, loadShare)
		b.send(aspac, override).expectRefusal(wire(aspac, override), 0x05)
		b.send(aspac).expect(aspacAck).expect(dava, rc(1), points(2))
		first.heard()
		a.Close()
		b.quiet(time.Hour)
	})
	virtual(t, "tells the one that stands by of a failure", func(t *testing.T) {
		_, _, a, b := pair(t, override)
		a.Close()
		b.expect(ntfy, nowPending, rc(1)).quiet(2*time.Second).expect(ntfy, nowInactive, rc(1))
	})
}

func TestWhatWasNotSentComesBackOnce(t *testing.T) {
	for name, fail := range map[string]func(*peer){
		"when the association fails": func(sg *peer) { sg.Close() },
		"when we are displaced":      func(sg *peer) { sg.send(ntfy, alternate) },
	} {
		virtual(t, name, func(t *testing.T) {
			var unsent []string
			options := context1(ASP)
			options.OnUnsent = func(m mtp3.Message) { unsent = append(unsent, string(m.Data)) }
			lab := newLab(t, options).connect()
			lab.streams = 17
			sg := lab.activeSG()
			var want, got []string
			for i := range 1000 {
				want = append(want, fmt.Sprintf("%04d", i))
				lab.mustSend(isupTo(1, 3, want[i]))
			}
			fail(sg)
			lab.heard("link up", "1 up", "1 down", "link down")
			for ; len(sg.in) > 0; synctest.Wait() {
				got = append(got, string((<-sg.in).Data[32:]))
			}
			if len(unsent) < 700 || !slices.Equal(append(got, unsent...), want) {
				t.Errorf("the peer got %d, and %d came back", len(got), len(unsent))
			}
		})
	}
}

func TestFlush(t *testing.T) {
	mark := func(n uint32) []byte { return tlv(0x0009, words(n)) }
	flushing := func(t *testing.T, messages int) (*lab, *peer) {
		lab, sg := activeWithAppearance(t, context1(ASP))
		for i := range messages {
			lab.mustSend(isupTo(1, uint8(i%2), "IAM"))
		}
		lab.heard("link up", "1 up")
		lab.Flush(func() { lab.note("flushed") })
		return lab, sg
	}
	virtual(t, "waits for every stream", func(t *testing.T) {
		lab, sg := flushing(t, 2)
		sg.next()
		sg.next()
		sg.expectOn(1, wire(beat, mark(1))).expectOn(2, wire(beat, mark(1))).send(beatAck, mark(1)).send(beatAck).send(beatAck, mark(7))
		lab.heard()
		sg.send(beatAck, mark(1))
		lab.heard("flushed")
	})
	virtual(t, "does without an answer, but not without the peer's reading", func(t *testing.T) {
		lab, sg := flushing(t, 1000)
		time.Sleep(time.Minute + time.Second)
		lab.heard()
		for range 1002 {
			sg.next()
		}
		time.Sleep(2 * time.Second)
		lab.heard("flushed")
	})
}

func TestReports(t *testing.T) {
	level := func(n uint32) []byte { return tlv(0x0205, words(n)) }
	for name, c := range map[string]struct {
		report mtp3.Report
		kind   kind
		extra  []byte
	}{
		"DAVA":             {mtp3.Report{Condition: mtp3.Available}, dava, nil},
		"DRST":             {mtp3.Report{Condition: mtp3.Restricted}, drst, nil},
		"SCON":             {mtp3.Report{Condition: mtp3.Congested}, scon, nil},
		"SCON of level 2":  {mtp3.Report{Condition: mtp3.Congested, Level: 2}, scon, level(2)},
		"SCON of no level": {mtp3.Report{Condition: mtp3.Uncongested}, scon, level(0)},
		"DUPU":             {mtp3.Report{Condition: mtp3.UserUnavailable, User: mtp3.ISUP, Cause: mtp3.Inaccessible}, dupu, tlv(0x0204, words(2<<16|5))},
	} {
		c.report.PointCode = 1
		virtual(t, name+" is heard", func(t *testing.T) {
			var lab *lab
			options := context1(ASP)
			options.OnReport = func(r mtp3.Report) { lab.note("%v", r) }
			lab = newLab(t, options).connect()
			lab.activeSG().send(c.kind, points(99, 1), c.extra)
			lab.heard("link up", "1 up", fmt.Sprint(c.report))
		})
		virtual(t, name+" is announced", func(t *testing.T) {
			lab := newLab(t, context1(SG)).serve()
			asp := lab.activeASP()
			lab.Announce(c.report)
			asp.expect(c.kind, rc(1), points(1), c.extra)
		})
	}
}

func TestAnnouncementsAreKeptForNewcomersAndAudits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lab := newLab(t, context1(SG)).serve()
		lab.Announce(mtp3.Report{Condition: mtp3.Available, PointCode: 8})
		lab.Announce(mtp3.Report{Condition: mtp3.Unavailable, PointCode: 9})
		asp := lab.newPeer().send(aspup).expect(aspupAck).expect(ntfy, nowInactive, rc(1)).send(aspac).expect(duna, rc(1), points(9))
		asp.expect(aspacAck).expect(ntfy, nowActive, rc(1)).expect(dava, rc(1), points(2)).expect(dava, rc(1), points(8))
		asp.send(daud, points(1<<24|8, 20)).expect(dava, rc(1), points(8)).expect(duna, rc(1), points(9)).expect(duna, rc(1), points(20))
	})
}
