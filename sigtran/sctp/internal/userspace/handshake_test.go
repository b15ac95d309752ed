package userspace_test

import (
	"errors"
	"net/netip"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/packet"
	"github.com/tandem-gw/tandem/sigtran/sctp/internal/userspace"
)

func TestOtherPortsAreNeverAnswered(t *testing.T) {
	inLab(t, func(l *lab) {
		p := l.peer(clientAddr)
		p.to = netip.AddrPortFrom(serverAddr.Addr(), 2906)
		p.write(p.packet(0, p.offer.In(packet.Init)))
		p.write(p.packet(5, p.data(0, 0, whole, "x")))
		p.write(p.packet(5, packet.Chunk{Type: packet.ShutdownAck}))
		p.expectNothing()
	})
}

func TestStrayPacketsOnOurPort(t *testing.T) {
	inLab(t, func(l *lab) {
		p := l.peer(clientAddr)
		p.write(p.packet(5, p.data(0, 0, whole, "x")))
		if got := p.expect(packet.Abort); got.Tag != 5 || !got.First().IsReflected() {
			l.Errorf("got %+v, want the tag reflected", got)
		}
		p.write(p.packet(5, packet.Chunk{Type: packet.ShutdownAck}))
		p.expect(packet.ShutdownComplete)
		p.write(p.packet(5, p.data(0, 0, whole, "x"), packet.Chunk{Type: packet.Abort}))
		p.write(p.packet(5, p.offer.In(packet.Init))) // its tag must be zero
		p.expectNothing()
	})
}

func TestHalfOpenAssociationsHoldNothing(t *testing.T) {
	inLab(t, func(l *lab) {
		first := l.peer(clientAddr)
		echo := first.init()
		flood := *first
		for port := range uint16(1000) {
			flood.at = netip.AddrPortFrom(clientAddr.Addr(), 10000+port)
			flood.init()
		}
		if n := l.server.Held(); n != 0 {
			l.Errorf("holds state for %d peers", n)
		}
		first.write(echo)
		first.expect(packet.CookieAck)
	})
}

func TestBacklogIsBounded(t *testing.T) {
	inLab(t, func(l *lab) {
		p := l.peer(clientAddr)
		for port := range uint16(64) {
			p.at = netip.AddrPortFrom(clientAddr.Addr(), 10000+port)
			p.write(p.init())
			p.expect(packet.CookieAck)
		}
		p.at = clientAddr
		echo := p.init()
		p.write(echo)
		p.expectNothing()
		l.accept()
		p.write(echo)
		p.expect(packet.CookieAck)
		l.listener.Close()
		if n := l.server.Held(); n != 1 {
			l.Errorf("holds %d associations, want the accepted one", n)
		}
	})
}

func TestBadCookiesOpenNothing(t *testing.T) {
	inLab(t, func(l *lab) {
		p := l.peer(clientAddr)
		echo := p.init()
		genuine := packet.Chunk{Type: packet.CookieEcho, Value: p.answer.Cookie}
		for i := range genuine.Value {
			altered := slices.Clone(genuine.Value)
			altered[i] ^= 1
			p.send(packet.Chunk{Type: packet.CookieEcho, Value: altered})
			p.send(packet.Chunk{Type: packet.CookieEcho, Value: genuine.Value[:i]})
		}
		p.write(p.packet(p.answer.Tag+1, genuine))
		moved := *p
		moved.at = netip.AddrPortFrom(clientAddr.Addr(), 3001)
		moved.send(genuine)
		pass(2 * time.Minute)
		p.write(echo)
		p.expectNothing()
	})
}

func TestRepeatedHandshakeChunksChangeNothing(t *testing.T) {
	inLab(t, func(l *lab) {
		p := l.peer(clientAddr)
		p.init()
		echo := packet.Chunk{Type: packet.CookieEcho, Value: p.answer.Cookie}
		for range 2 {
			p.send(echo, p.data(0, 1, whole, "bundled"))
			p.expect(packet.CookieAck)
		}
		p.write(p.packet(0, p.offer.In(packet.Init)))
		p.send(p.data(1, 1, whole, "next"))
		a := l.accept()
		l.wantMessage(a, 1, "bundled")
		l.wantMessage(a, 1, "next")
	})
}

func TestRestartCountsOnlyOnceTheCookieIsBack(t *testing.T) {
	inLab(t, func(l *lab) {
		before := l.peer(clientAddr)
		old := before.connect()
		after, rival := *before, *before
		after.offer.Tag, rival.offer.Tag = 78, 79
		echo, rivalEcho := after.init(), rival.init()
		before.send(before.data(0, 1, whole, "still here"))
		l.wantMessage(old, 1, "still here")

		after.write(echo)
		after.expect(packet.CookieAck)
		l.wantEnd(old, userspace.ErrRestarted)
		old.Close()
		rival.write(rivalEcho) // it was issued to replace the old association, not the new one
		after.expectNothing()
		after.send(after.data(0, 2, whole, "new"))
		l.wantMessage(l.accept(), 2, "new")
	})
}

func TestRestartedServerAbortsItsOldPeer(t *testing.T) {
	inLab(t, func(l *lab) {
		client := l.dial()
		listener, err := l.endpoint(serverAddr).Listen(serverAddr, config, netip.Addr.IsValid)
		l.check(err)
		defer listener.Close()
		l.check(client.Send(0, []byte("x")))
		l.wantEnd(client, userspace.ErrAborted)
	})
}

func TestDialFailures(t *testing.T) {
	inLab(t, func(l *lab) {
		e, start := l.endpoint(otherAddr), time.Now()
		if _, err := e.Dial(l.Context(), otherAddr, serverAddr, 0, config); !errors.Is(err, syscall.ECONNREFUSED) {
			l.Errorf("from an address that is not allowed: %v", err)
		}
		_, err := e.Dial(l.Context(), otherAddr, clientAddr, 0, config)
		if !errors.Is(err, syscall.ETIMEDOUT) || time.Since(start) != 8*time.Second || e.Held() != 0 {
			l.Errorf("to nobody: %v after %v, holding %d", err, time.Since(start), e.Held())
		}
	})
}

func TestEachStepOfTheHandshakeMayBeLost(t *testing.T) {
	inLab(t, func(l *lab) {
		seen := map[packet.Type]bool{}
		l.setFate(func(p packet.Packet) []time.Duration {
			if kind := p.First().Type; !seen[kind] {
				seen[kind] = true
				return nil
			}
			return []time.Duration{time.Millisecond}
		})
		l.check(l.dial().Send(3, []byte("x")))
		l.wantMessage(l.accept(), 3, "x")
	})
}

func TestBothEndsDialAtOnce(t *testing.T) {
	inLab(t, func(l *lab) {
		l.setFate(func(packet.Packet) []time.Duration { return []time.Duration{time.Millisecond} })
		left, right := l.endpoint(clientAddr), l.endpoint(otherAddr)
		dialled := make(chan *userspace.Association, 1)
		go func() {
			a, _ := left.Dial(l.Context(), clientAddr, otherAddr, 0, config)
			dialled <- a
		}()
		b, err := right.Dial(l.Context(), otherAddr, clientAddr, 0, config)
		l.check(err)
		defer b.Close()
		a := <-dialled
		defer a.Close()
		l.check(errors.Join(a.Send(1, []byte("a")), b.Send(2, []byte("b"))))
		l.wantMessage(b, 1, "a")
		l.wantMessage(a, 2, "b")
	})
}
