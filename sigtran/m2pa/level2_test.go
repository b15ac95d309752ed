package m2pa

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

func TestAlignment(t *testing.T) {
	opened := func(l *lab, code uint8) *peer {
		return l.newPeer(code).expectStatus(0, outOfService).expectStatus(0, alignment).status(outOfService)
	}
	virtual(t, "of the only link is proved in an emergency", func(t *testing.T) {
		p := opened(newLab(t, 1), 0).status(alignment).expectStatus(0, provingEmergency)
		p.status(provingNormal).expectStatus(0, provingEmergency).status(ready)
		for range 2 {
			p.quiet(200*time.Millisecond).expectStatus(0, provingEmergency)
		}
		p.quiet(100*time.Millisecond).expectStatus(0, ready).answerTest()
	})
	virtual(t, "of a second link takes the normal time", func(t *testing.T) {
		lab := newLab(t, 2)
		lab.first()
		p := opened(lab, 1).status(provingNormal).expectStatus(0, provingNormal).skip(8 * time.Second)
		p.quiet(200*time.Millisecond).expectStatus(0, ready).quiet(time.Second).status(ready).answerTest()
	})
	virtual(t, "ends with a peer's first message, numbered 1", func(t *testing.T) {
		lab := newLab(t, 1)
		p := opened(lab, 0).status(provingNormal).skip(emergencyTime)
		p.fsn = 0
		p.say("GRS").say("RSC").answerTest()
		lab.heard("GRS from 1", "RSC from 1", "link 0 up", "1 up", "9 up")
	})
	for name, c := range map[string]struct {
		steps    []status
		patience time.Duration
	}{
		"T2": {nil, 20 * time.Second}, "T3": {[]status{alignment}, 2 * time.Second}, "T1": {[]status{provingNormal}, 45500 * time.Millisecond},
	} {
		virtual(t, "is tried again after "+name, func(t *testing.T) {
			p := opened(newLab(t, 1), 0)
			for _, s := range c.steps {
				p.status(s)
			}
			p.skip(time.Second).quiet(c.patience-time.Second).expectStatus(0, outOfService).quiet(time.Second).expectStatus(0, alignment)
		})
	}
	virtual(t, "is refused to another version", func(t *testing.T) {
		other := wire(2, none, none, words(1))
		other[0] = 2
		opened(newLab(t, 1), 0).raw(other).expectStatus(0, outOfService)
	})
	for _, s := range []status{alignment, outOfService} {
		virtual(t, "follows the peer's leaving service", func(t *testing.T) {
			lab := newLab(t, 1)
			p := lab.first().status(s).expectStatus(0, outOfService)
			lab.heard("1 down", "9 down", "link 0 down")
			p.quiet(time.Second).expectStatus(0, alignment).align().answerTest()
			lab.heard("link 0 up")
		})
	}
}

func TestTransfer(t *testing.T) {
	virtual(t, "acknowledges at once, and never an acknowledgement", func(t *testing.T) {
		p := newLab(t, 1).first().skip(0).say("IAM")
		if got := <-p.in; got.Stream != 1 || !bytes.Equal(got.Data, wire(1, p.fsn, p.bsn, nil)) {
			t.Errorf("got % x", got.Data)
		}
		if p.ack(); len(p.in) > 0 {
			t.Errorf("got % x", (<-p.in).Data)
		}
	})
	virtual(t, "discards what is out of order", func(t *testing.T) {
		lab := newLab(t, 1)
		p := lab.first().say("one")
		p.fsn--
		p.say("one again")
		p.fsn++
		p.say("three")
		p.fsn -= 2
		p.say("two")
		lab.heard("one from 1", "two from 1")
	})
	virtual(t, "counts past 24 bits", func(t *testing.T) {
		lab := newLab(t, 1)
		p := lab.first()
		p.fsn, p.bsn = none-1, none-1
		lab.step(func(n *level3) { n.links[0].fsn, n.links[0].received = none-1, none-1 })
		lab.say(0, "a", "b", "c")
		p.expectText(0, "a", "b", "c").say("x").say("y").quiet(10 * time.Second)
		lab.heard("x from 1", "y from 1")
	})
	virtual(t, "gives each message T7", func(t *testing.T) {
		lab := newLab(t, 1)
		p := lab.first()
		lab.say(0, "a", "b")
		p.expectText(0, "a")
		time.Sleep(time.Second)
		p.ack().expectText(0, "b").quiet(time.Second).expectStatus(0, outOfService)
	})
	virtual(t, "refuses when full, and gives back what it took", func(t *testing.T) {
		lab := newLab(t, 1)
		p := lab.first().status(busy)
		taken := 0
		for ; !errors.Is(lab.Send(isupTo(1, 0, "IAM")), ErrCongested); taken++ {
			if lab.Congested() != (taken+1 >= congestionOnset) {
				t.Fatalf("with %d waiting, Congested is %v", taken+1, lab.Congested())
			}
		}
		p.Close()
		if got := strings.Count(strings.Join(lab.takeDiary(), ","), "unsent"); got != taken || taken != maxWaiting {
			t.Errorf("it took %d and gave back %d", taken, got)
		}
	})
}

func TestBusy(t *testing.T) {
	virtual(t, "peer is sent nothing, and has T6 in place of T7", func(t *testing.T) {
		lab := newLab(t, 1)
		p := lab.first()
		lab.say(0, "a")
		p.expectText(0, "a").status(busy)
		lab.say(0, "b")
		p.quiet(4*time.Second).status(busyEnded).expectText(0, "b").ack().quiet(10 * time.Second)
		p.status(busy)
		lab.say(0, "c")
		p.quiet(3*time.Second).status(busy).quiet(2*time.Second).expectStatus(0, outOfService)
		lab.heard("c unsent", "1 down", "9 down", "link 0 down")
	})
	virtual(t, "is what a slow user makes us", func(t *testing.T) {
		wake, got := make(chan struct{}), 0
		p := newLab(t, 1, func(o *Options) { o.OnMessage = func(mtp3.Message) { <-wake; got++ } }).first()
		for range 1 + busyOnset {
			p.say("IAM")
		}
		p.expectStatus(0, busy).say("IAM")
		if len(p.in) > 0 {
			t.Errorf("while busy, it sent % x", (<-p.in).Data)
		}
		close(wake)
		p.expectStatus(0, busyEnded)
		if ack := <-p.in; !bytes.Equal(ack.Data, wire(1, p.fsn, p.bsn, nil)) || got != 2+busyOnset {
			t.Errorf("after %d messages, it sent % x", got, ack.Data)
		}
	})
}

func TestProcessorOutage(t *testing.T) {
	virtual(t, "that is short loses nothing", func(t *testing.T) {
		lab := newLab(t, 1)
		p := lab.first()
		lab.say(0, "kept", "flushed")
		p.expectText(0, "kept", "flushed")
		p.bsn--
		p.status(processorOutage).say("meanwhile")
		lab.say(0, "waiting")
		p.quiet(700*time.Millisecond).status(processorRecovered).expectStatus(1, ready).status(ready)
		p.expectText(0, "flushed", "waiting").ack().quiet(10 * time.Second)
		lab.heard("meanwhile from 1")
	})
	virtual(t, "that goes on moves the traffic until it ends", func(t *testing.T) {
		lab := newLab(t, 2)
		a, b := lab.both()
		b.status(processorOutage)
		lab.say(1, "waiting")
		a.quiet(800*time.Millisecond).expectText(1, "waiting").ack().quiet(20 * time.Second)
		lab.heard("link 1 down")
		b.status(processorRecovered).expectStatus(1, ready).status(ready).answerTest()
		a.expectSignal(1, 0x51, 2).manage(1, 0x61, 2)
		lab.say(1, "back")
		b.expectText(1, "back")
	})
}

func TestGoodbyeWaitsForTheLastAcknowledgement(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lab := newLab(t, 1)
		p := lab.first()
		lab.say(0, "REL")
		go lab.stops[0]()
		p.expectText(0, "REL").quiet(500*time.Millisecond).ack().expectStatus(0, outOfService)
		if p.life.Err() == nil {
			t.Error("the association is still open")
		}
	})
}

type doorway struct {
	callers chan sctp.Conn
	closed  chan struct{}
}

func (d doorway) Accept() (sctp.Conn, error) {
	select {
	case conn := <-d.callers:
		return conn, nil
	case <-d.closed:
		return nil, net.ErrClosed
	}
}

func (doorway) Addr() netip.AddrPort { return netip.AddrPort{} }
func (d doorway) Close() error {
	close(d.closed)
	return nil
}

func TestServeKeepsALiveLinkAndLetsARestartedPeerIn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lab := newLab(t, 1)
		lab.stops[0]()
		background(t, func(ctx context.Context) { lab.links[0].Serve(ctx, doorway{lab.offered[0], make(chan struct{})}) })
		idle, live := lab.newPeer(0), lab.first()
		stranger := lab.newPeer(0)
		live.answerTest().quiet(10 * time.Second)
		if idle.life.Err() == nil || stranger.life.Err() == nil {
			t.Error("a caller that never aligned is still connected")
		}
		lab.heard()

		lab.newPeer(0) // and the old association answers no more
		time.Sleep(ackTime)
		lab.heard("1 down", "9 down", "link 0 down")
		lab.first()
	})
}
