package m2pa

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

func TestLinkTest(t *testing.T) {
	virtual(t, "is answered with its pattern, and repeated", func(t *testing.T) {
		p := newLab(t, 1).first().send(unit(1, 1, 2, 0, 0x11, 0x30, 7, 8, 9)).expect(unit(1, 2, 1, 0, 0x21, 0x30, 7, 8, 9)).ack()
		p.quiet(time.Minute).answerTest().quiet(time.Minute).answerTest()
	})
	for name, c := range map[string]struct {
		answer    func(pattern []byte) []byte
		complaint string
	}{
		"pattern":    {func([]byte) []byte { return unit(1, 1, 2, 0, 0x21, 0x10, 0) }, ""},
		"link code":  {func(p []byte) []byte { return unit(1, 1, 2, 3, append([]byte{0x21}, p...)...) }, "link code 3"},
		"point code": {func(p []byte) []byte { return unit(1, 7, 2, 0, append([]byte{0x21}, p...)...) }, "from point code 7"},
	} {
		virtual(t, "fails on the wrong "+name, func(t *testing.T) {
			lab := newLab(t, 1)
			p := lab.newPeer(0).align()
			for range 2 {
				p.send(c.answer(p.take()[6:])).quiet(8 * time.Second)
			}
			p.expectStatus(0, outOfService)
			if lab.heard(); !strings.Contains(lab.refusals(), c.complaint) {
				t.Errorf("the complaints are %s", lab.refusals())
			}
		})
	}
}

func TestTrafficRestart(t *testing.T) {
	tested := func(t *testing.T) (*lab, *peer) {
		lab := newLab(t, 1)
		lab.Announce(mtp3.Report{Condition: mtp3.Unavailable, PointCode: 5})
		p := lab.newPeer(0).align().answerTest().expectSignal(0, 0x14, 5, 0).expectSignal(0, 0x17).ack()
		lab.heard("link 0 up")
		return lab, p
	}
	virtual(t, "waits for TRA, and heeds what comes before it", func(t *testing.T) {
		lab, p := tested(t)
		if err := lab.Send(isupTo(1, 0, "early")); !errors.Is(err, ErrUnavailable) {
			t.Errorf("Send gave %v", err)
		}
		p.manage(0, 0x14, 9, 0).manage(0, 0x17).manage(0, 0x17).quiet(time.Second)
		lab.heard("1 up")
	})
	virtual(t, "does without it in the end", func(t *testing.T) {
		lab, p := tested(t)
		p.quiet(5 * time.Second)
		lab.heard("1 up", "9 up")
	})
	virtual(t, "waits longer after TRW", func(t *testing.T) {
		lab, p := tested(t)
		p.manage(0, 0x27).quiet(29 * time.Second)
		lab.heard()
		p.say("GRS")
		lab.heard("1 up", "9 up", "GRS from 1")
	})
}

func TestRoutes(t *testing.T) {
	virtual(t, "follow TFP, TFR and TFA, and are tested meanwhile", func(t *testing.T) {
		lab := newLab(t, 1)
		p := lab.first().manage(0, 0x14, 9, 0).manage(0, 0x14, 1, 0).manage(0, 0x14, 77, 0)
		lab.heard("9 down")
		if err := lab.Send(isupTo(9, 0, "IAM")); !errors.Is(err, ErrUnavailable) {
			t.Errorf("Send gave %v", err)
		}
		p.quiet(30*time.Second).expectSignal(0, 0x15, 9, 0).manage(0, 0x34, 9, 0)
		lab.heard("9 up", fmt.Sprint(mtp3.Report{Condition: mtp3.Restricted, PointCode: 9}))
		p.quiet(30*time.Second).answerTest().expectSignal(0, 0x25, 9, 0).manage(0, 0x54, 9, 0).quiet(time.Minute)
	})
	virtual(t, "bring news of congestion and of user parts", func(t *testing.T) {
		lab := newLab(t, 1)
		p := lab.first().send(unit(0, 77, 2, 0, 0x23, 9, 2<<6)).send(unit(0, 9, 2, 0, 0x1a, 9, 0, 0x25))
		p.send(unit(0, 9, 6, 0, 0x1a, 9, 0, 0x25)) // for a point that is not behind us
		us := []mtp3.PointCode{2}
		lab.heard(fmt.Sprint(mtp3.Report{Condition: mtp3.Congested, PointCode: 9, Level: 2, Concerned: us}),
			fmt.Sprint(mtp3.Report{Condition: mtp3.UserUnavailable, PointCode: 9, User: mtp3.ISUP, Cause: mtp3.Inaccessible, Concerned: us}))
	})
	virtual(t, "through us are announced, and their tests answered", func(t *testing.T) {
		lab := newLab(t, 1)
		p := lab.first()
		lab.Announce(mtp3.Report{Condition: mtp3.Unavailable, PointCode: 5})
		p.expectSignal(0, 0x14, 5, 0).manage(0, 0x15, 5, 0).manage(0, 0x15, 6, 0).quiet(time.Second)
		lab.Announce(mtp3.Report{Condition: mtp3.Available, PointCode: 5})
		p.expectSignal(0, 0x54, 5, 0).manage(0, 0x15, 5, 0).expectSignal(0, 0x54, 5, 0)
		p.manage(0, 0x25, 6, 0).expectSignal(0, 0x14, 6, 0)
		lab.Announce(mtp3.Report{Condition: mtp3.UserUnavailable, PointCode: 2, User: mtp3.SCCP, Cause: mtp3.Unequipped, Concerned: []mtp3.PointCode{9}})
		p.expect(unit(0, 2, 9, 0, 0x1a, 2, 0, 0x13)).quiet(time.Second)
	})
	virtual(t, "are not to be inhibited", func(t *testing.T) {
		newLab(t, 1).first().manage(0, 0x16).expectSignal(0, 0x56).manage(0, 0x26).expectSignal(0, 0x46)
	})
}

func TestChangeover(t *testing.T) {
	// On the second link our test was number 0, as was its answer; "a" is 1.
	inDoubt := func(t *testing.T) (lab *lab, a, b *peer) {
		lab = newLab(t, 2)
		a, b = lab.both()
		b.say("heard")
		lab.say(1, "a", "b", "c")
		return lab, a, b
	}
	for name, c := range map[string]struct {
		answer, reply []byte
		resent        []string
	}{
		"XCA":                   {[]byte{0x41, 1, 0, 0}, nil, []string{"b", "c"}},
		"XCA for all":           {[]byte{0x41, 3, 0, 0}, nil, nil},
		"XCA of a wrong number": {[]byte{0x41, 4, 0, 0}, nil, nil},
		"COA":                   {[]byte{0x21, 2}, nil, []string{"c"}},
		"ECA":                   {[]byte{0x22}, nil, nil},
		"a crossing XCO":        {[]byte{0x31, 0, 0, 0}, []byte{0x41, 1, 0, 0}, []string{"a", "b", "c"}},
		"a crossing COO":        {[]byte{0x11, 1}, []byte{0x21, 1}, []string{"b", "c"}},
	} {
		virtual(t, "ends with "+name, func(t *testing.T) {
			lab, a, b := inDoubt(t)
			b.Close()
			lab.say(1, "held")
			lab.say(0, "unaffected")
			a.expectSignal(1, 0x31, 1, 0, 0).expectText(0, "unaffected").manage(1, c.answer...)
			if c.reply != nil {
				a.expectSignal(1, c.reply...)
			}
			a.expectText(1, c.resent...).expectText(1, "held").manage(1, 0x41, 0, 0, 0).quiet(10 * time.Second)
			lab.heard("heard from 1", "link 1 down")
		})
	}
	virtual(t, "is the peer's to order, and what comes late is not taken twice", func(t *testing.T) {
		lab, a, b := inDoubt(t)
		a.manage(1, 0x31, 2, 0, 0).expectSignal(1, 0x41, 1, 0, 0).expectText(1, "c")
		b.say("late").expectText(1, "a", "b", "c").expectStatus(0, outOfService)
		lab.heard("heard from 1", "link 1 down")
	})
	virtual(t, "is time-controlled when unanswered", func(t *testing.T) {
		lab, a, b := inDoubt(t)
		b.status(busy)
		lab.say(1, "unsent")
		b.Close()
		lab.say(1, "held")
		a.expectSignal(1, 0x31, 1, 0, 0).ack().quiet(1400*time.Millisecond).expectText(1, "unsent", "held")
	})
	virtual(t, "gives back what it held if the other link fails too", func(t *testing.T) {
		lab, a, b := inDoubt(t)
		b.Close()
		lab.say(1, "held")
		a.Close()
		lab.heard("heard from 1", "link 1 down", "held unsent", "1 down", "9 down", "link 0 down")
	})
}

func TestChangeback(t *testing.T) {
	returning := func(t *testing.T, before ...string) (a, b *peer) {
		lab := newLab(t, 2)
		a, b = lab.first(), lab.newPeer(1).align()
		lab.say(1, before...)
		b.answerTest()
		lab.say(1, "new")
		return a.expectText(1, before...).expectSignal(1, 0x51, 1), b
	}
	virtual(t, "waits for its own acknowledgement", func(t *testing.T) {
		a, b := returning(t, "old")
		a.manage(1, 0x61, 99)
		b.quiet(time.Millisecond)
		a.manage(1, 0x61, 1)
		b.expectText(1, "new")
	})
	virtual(t, "is declared twice, and then goes ahead", func(t *testing.T) {
		a, b := returning(t)
		a.ack().quiet(800*time.Millisecond).expectSignal(1, 0x51, 1).ack()
		b.quiet(800*time.Millisecond).expectText(1, "new")
	})
	virtual(t, "never overtakes what the old link still has", func(t *testing.T) {
		a, b := returning(t, "old")
		b.quiet(2*time.Second).expectSignal(0, 0x31, 1, 0, 0).manage(0, 0x41, byte(a.bsn-2), 0, 0).expectText(1, "old", "new")
	})
	virtual(t, "of the peer's is acknowledged", func(t *testing.T) {
		a, _ := newLab(t, 2).both()
		a.manage(1, 0x51, 200).expectSignal(1, 0x61, 200)
	})
}

func TestFlushWaitsThroughAChangeover(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lab := newLab(t, 2)
		a, b := lab.both()
		lab.say(1, "last")
		lab.Flush(func() { lab.note("flushed") })
		b.Close()
		a.expectSignal(1, 0x31, 0, 0, 0).manage(1, 0x41, 0, 0, 0).expectText(1, "last")
		lab.heard("link 1 down")
		a.ack()
		lab.heard("flushed")
	})
}
