package userspace_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/packet"
	"github.com/tandem-gw/tandem/sigtran/sctp/internal/userspace"
)

func TestWrongTagOrChecksumIsIgnored(t *testing.T) {
	inLab(t, func(l *lab) {
		p := l.peer(clientAddr)
		a := p.connect()
		for _, tag := range []packet.Tag{0, p.offer.Tag, p.answer.Tag + 1} {
			p.write(p.packet(tag, p.data(0, 0, whole, "wrong tag")))
			p.write(p.packet(tag, packet.Chunk{Type: packet.Abort}))
			p.write(p.packet(tag, packet.NewHeartbeat([]byte("x"))))
		}
		p.send(packet.Chunk{Type: packet.Abort, Flags: packet.Reflected})
		damaged := p.packet(p.answer.Tag, p.data(0, 0, whole, "wrong checksum"))
		damaged[8]++
		p.write(damaged)
		p.expectNothing()
		p.send(p.data(0, 0, whole, "right"))
		l.wantMessage(a, 0, "right")
	})
}

func TestAbortEndsItAfterWhatCameBefore(t *testing.T) {
	inLab(t, func(l *lab) {
		p := l.peer(clientAddr)
		a := p.connect()
		p.send(p.data(0, 0, whole, "last words"))
		p.send(packet.Cause(999).In(packet.Abort, nil))
		l.wantMessage(a, 0, "last words")
		l.wantEnd(a, userspace.ErrAborted)
		if err := a.Send(0, []byte("x")); err == nil || !strings.Contains(err.Error(), "cause 999") {
			l.Errorf("Send: %v", err)
		}
	})
}

func TestUnknownChunks(t *testing.T) {
	for _, c := range []struct {
		kind          packet.Type
		goOn, reports bool
	}{{0x3f, false, false}, {0x7f, false, true}, {0xbf, true, false}, {0xff, true, true}} {
		inLab(t, func(l *lab) {
			p := l.peer(clientAddr)
			a := p.connect()
			unknown := packet.Chunk{Type: c.kind, Value: []byte("?")}
			p.send(p.data(0, 0, whole, "before"), unknown, unknown, p.data(1, 0, whole, "after"))
			if c.reports && p.expect(packet.Error).First().Cause() != packet.UnrecognisedChunk {
				l.Errorf("type %#x: reported with the wrong cause", c.kind)
			}
			p.expectNothing()
			p.send(p.data(1, 0, whole, "sent again"))
			l.wantMessage(a, 0, "before")
			l.wantMessage(a, 0, map[bool]string{true: "after", false: "sent again"}[c.goOn])
		})
	}
}

func TestStreamCounts(t *testing.T) {
	inLab(t, func(l *lab) {
		p := l.peer(clientAddr)
		p.offer.Inbound, p.offer.Outbound = 10, 4
		a := p.connect()
		if a.Streams() != 10 || a.Send(10, []byte("x")) == nil {
			l.Errorf("%d streams, or stream 10 was taken", a.Streams())
		}
		l.check(a.Send(9, []byte("x")))
		got := p.expect(packet.Data)
		if h, _ := got.First().DataHeader(); got.Tag != p.offer.Tag || h != (packet.DataHeader{TSN: p.answer.TSN, Stream: 9, PPID: 3}) {
			l.Errorf("got %+v under tag %d", h, got.Tag)
		}
		p.send(p.data(0, 4, whole, "no such stream"), p.data(1, 3, whole, "the last stream"))
		if cause := p.expect(packet.Error).First().Cause(); cause != packet.InvalidStream {
			l.Errorf("reported as %v", cause)
		}
		l.wantMessage(a, 3, "the last stream")
	})
}

func TestMessagesComeInTheOrderSentAcrossStreams(t *testing.T) {
	inLab(t, func(l *lab) {
		p := l.peer(clientAddr)
		a := p.connect()
		p.send(p.data(3, 16, whole|packet.Unordered, "third"), p.data(2, 1, packet.LastFragment, "ond"))
		p.send(p.data(0, 0, whole, "first"), p.data(1, 1, packet.FirstFragment, "sec"))
		l.wantMessage(a, 0, "first")
		l.wantMessage(a, 1, "second")
		l.wantMessage(a, 16, "third")
	})
}

func TestBundleLargerThanPionReads(t *testing.T) {
	inLab(t, func(l *lab) {
		p := l.peer(clientAddr)
		a := p.connect()
		texts := []string{strings.Repeat("a", 8164), "b", strings.Repeat("c", 5000), strings.Repeat("d", 5000)}
		var bundle []packet.Chunk
		for n, text := range texts {
			bundle = append(bundle, p.data(n, 1, whole, text))
		}
		p.send(bundle...)
		for _, text := range texts {
			l.wantMessage(a, 1, text)
		}
	})
}

func TestBadDataAborts(t *testing.T) {
	for name, chunks := range map[string]func(*peer) []packet.Chunk{
		"empty":        func(p *peer) []packet.Chunk { return []packet.Chunk{p.data(0, 0, whole, "")} },
		"huge chunk":   func(p *peer) []packet.Chunk { return []packet.Chunk{p.data(0, 0, whole, strings.Repeat("x", 8165))} },
		"no beginning": func(p *peer) []packet.Chunk { return []packet.Chunk{p.data(0, 0, packet.LastFragment, "x")} },
		"two streams": func(p *peer) []packet.Chunk {
			return []packet.Chunk{p.data(0, 0, packet.FirstFragment, "x"), p.data(1, 1, packet.LastFragment, "x"), p.data(2, 0, whole, "x")}
		},
		"endless message": func(p *peer) []packet.Chunk {
			chunks := []packet.Chunk{p.data(0, 0, packet.FirstFragment, "x")}
			for n := range 9 {
				chunks = append(chunks, p.data(1+n, 0, 0, strings.Repeat("x", 8000)))
			}
			return chunks
		},
	} {
		t.Run(name, func(t *testing.T) {
			inLab(t, func(l *lab) {
				p := l.peer(clientAddr)
				a := p.connect()
				for _, c := range chunks(p) {
					p.send(c)
				}
				l.wantEnd(a, userspace.ErrViolation)
				p.expect(packet.Abort)
			})
		})
	}
}

func TestRepliesFollowThePeersUDPPortAndAddresses(t *testing.T) {
	inLab(t, func(l *lab) {
		p := l.peer(clientAddr)
		second := l.peer(netip.MustParseAddrPort("198.51.100.2:3000"))
		p.offer.Addresses = []netip.Addr{p.at.Addr(), second.at.Addr()}
		a := p.connect()
		p.udpPort = 4000
		p.send(packet.Chunk{Type: packet.HeartbeatAck})
		p.udpPort = 4001
		p.write(p.packet(p.answer.Tag+1, packet.Chunk{Type: packet.HeartbeatAck}))
		p.udpPort = 4000
		l.check(a.Send(0, []byte("x")))
		p.expect(packet.Data)

		beat := packet.NewHeartbeat([]byte("odd"))
		second.write(second.packet(p.answer.Tag, beat, p.data(0, 0, whole, "other path")))
		if got := second.expect(packet.HeartbeatAck).First().Value; !bytes.Equal(got, beat.Value) {
			l.Errorf("heartbeat answered with %x", got)
		}
		l.wantMessage(a, 0, "other path")
	})
}

func TestDeadPeer(t *testing.T) {
	inLab(t, func(l *lab) {
		client, server := l.dial(), l.accept()
		pass(10 * time.Minute) // heartbeats keep an idle association alive
		l.check(client.Send(0, []byte("x")))
		l.wantMessage(server, 0, "x")

		l.setFate(lost)
		start := time.Now()
		var err error
		for err == nil { // blocks once the buffer is full
			err = client.Send(0, make([]byte, 1000))
		}
		if took := time.Since(start); !errors.Is(err, userspace.ErrSilent) || took < 3*config.MaxRTO || took > 5*config.MaxRTO {
			l.Errorf("Send: %v after %v", err, took)
		}
		l.wantEnd(client, userspace.ErrSilent)
		if l.wantEnd(server, userspace.ErrSilent); time.Since(start) != 6*config.Heartbeat {
			l.Errorf("the end that had nothing to send gave up after %v", time.Since(start))
		}
	})
}

func TestCloseAbortsWhenThePeerDoesNotAgree(t *testing.T) {
	inLab(t, func(l *lab) {
		p := l.peer(clientAddr)
		a, start := p.connect(), time.Now()
		a.Close()
		l.wantEnd(a, net.ErrClosed)
		p.expect(packet.Shutdown)
		last, _ := packet.Parse(l.sent[len(l.sent)-1])
		if last.First().Type != packet.Abort || time.Since(start) != config.CloseTimeout || l.server.Held() != 0 {
			l.Errorf("ended with %+v after %v, holding %d", last, time.Since(start), l.server.Held())
		}
	})
}

// Tiny messages, and enough of them to wrap the inbox's sequence numbers while it is full.
func TestSlowReaderHoldsTheSenderBack(t *testing.T) {
	inLab(t, func(l *lab) {
		const count = 70000
		client, server := l.dial(), l.accept()
		var sent atomic.Int32
		go func() {
			for n := 0; n < count && client.Send(1, fmt.Appendf(nil, "%08d", n)) == nil; n++ {
				sent.Add(1)
			}
		}()
		pass(3 * time.Second)
		if sent.Load() == count {
			l.Error("Send never blocked")
		}
		for n := range count {
			l.wantMessage(server, 1, fmt.Sprintf("%08d", n))
		}
	})
}

func TestLossDuplicationAndReordering(t *testing.T) {
	inLab(t, func(l *lab) {
		client, server := l.dial(), l.accept()
		random := rand.New(rand.NewPCG(1, 2))
		l.setFate(func(p packet.Packet) (delays []time.Duration) {
			copies := []int{0, 1, 1, 1, 1, 1, 1, 1, 1, 2}[random.IntN(10)]
			if kind := p.First().Type; kind != packet.Data && kind != packet.Sack {
				copies = 1 // so that no run of bad luck counts as a dead peer
			}
			for range copies {
				delays = append(delays, time.Duration(5+random.IntN(20))*time.Millisecond)
			}
			return delays
		})
		text := func(n int) string { return strings.Repeat(fmt.Sprint(n, " "), 1+n*n%700) }
		for n := range 300 {
			l.check(client.Send(uint16(n%17), []byte(text(n))))
			if n%100 == 99 {
				for m := n - 99; m <= n; m++ {
					l.wantMessage(server, uint16(m%17), text(m))
				}
			}
		}
		if sent, repeated, _ := client.Losses(); sent-repeated < 300 || repeated < sent/20 {
			l.Errorf("%d of %d chunks are counted as repeats", repeated, sent)
		}
		l.setFate(nil)
		pass(5 * time.Second)
		client.Close()
		l.wantEnd(server, io.EOF)
	})
}

// FuzzChunk sends any chunk on an open association, which must then still close in time.
func FuzzChunk(f *testing.F) {
	f.Add(byte(packet.Data), byte(whole), []byte("\xff\xff\xff\xfe\x00\x01\x00\x00\x00\x00\x00\x03data"))
	f.Add(byte(packet.Sack), byte(0), []byte("\x00\x00\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00\x00\x02\x00\x01"))
	f.Add(byte(packet.Shutdown), byte(0), []byte("\x00\x00\x00\x00"))
	f.Add(byte(packet.CookieEcho), byte(0), make([]byte, 80))
	f.Fuzz(func(t *testing.T, kind, flags byte, value []byte) {
		inLab(t, func(l *lab) {
			p := l.peer(clientAddr)
			a := p.connect()
			l.check(a.Send(0, []byte("x")))
			p.send(packet.Chunk{Type: packet.Type(kind), Flags: packet.Flags(flags), Value: value})
			start := time.Now()
			a.Close()
			if time.Since(start) > config.CloseTimeout || l.server.Held() != 0 {
				l.Errorf("closed after %v, holding %d", time.Since(start), l.server.Held())
			}
		})
	})
}
