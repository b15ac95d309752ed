package sctp_test

import (
	"context"
	"io"
	"net"
	"net/netip"
	"testing"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

func TestMessagesCrossBothWays(t *testing.T) {
	for _, at := range []netip.AddrPort{loopback4, loopback6} {
		t.Run(at.Addr().String(), func(t *testing.T) {
			probe, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(at))
			if err != nil {
				testenv.Missing(t, "the loopback address "+at.Addr().String())
			}
			probe.Close()
			onEveryTransport(t, func(t *testing.T, o sctp.Options) {
				client, server := connect(t, at, o)
				if client.LocalAddr() != server.RemoteAddr() || client.RemoteAddr() != server.LocalAddr() {
					t.Errorf("client sees %v to %v, server %v to %v", client.LocalAddr(), client.RemoteAddr(), server.RemoteAddr(), server.LocalAddr())
				}
				want := 17
				if o.Transport == sctp.TCP {
					want = 1
				}
				if client.Streams() != want || server.Streams() != want {
					t.Errorf("%d and %d streams, want %d", client.Streams(), server.Streams(), want)
				}
				carry(t, client, server)
				carry(t, server, client)
			})
		})
	}
}

func TestBadBatchSendsNothing(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, o sctp.Options) {
		o.Streams = 4
		client, server := connect(t, loopback4, o)
		good := message(0, 9, 1)
		wantText(t, client.Send([]sctp.Message{good, {Stream: 4, Data: good.Data}}), "stream 4 does not exist")
		wantText(t, client.Send([]sctp.Message{good, {}}), "0 octets")
		wantText(t, client.Send([]sctp.Message{good, message(0, 65537, 1)}), "65537 octets")
		carry(t, client, server)
	})
}

func TestCloseDeliversWhatWasSent(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, o sctp.Options) {
		client, server := connect(t, loopback4, o)
		batch := traffic(client.Streams())[:100]
		check(t, client.Send(batch))
		check(t, client.Close())
		check(t, client.Close())
		expect(t, server, batch)
		wantError(t, receiveError(server), io.EOF)
		wantError(t, client.Send(batch), net.ErrClosed)
	})
}

func TestCloseUnblocksSendAndReceive(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, o sctp.Options) {
		client, server := connect(t, loopback4, o)
		received, sent := make(chan error), make(chan error)
		go func() { received <- receiveError(client) }()
		go func() {
			flood := make([]sctp.Message, 20000) // more than any buffer holds
			flood[0] = message(0, 4000, 1)
			for i := range flood {
				flood[i] = flood[0]
			}
			sent <- client.Send(flood)
		}()
		_, err := server.Receive()
		check(t, err)
		check(t, client.Close())
		wantError(t, <-received, net.ErrClosed)
		wantError(t, <-sent, net.ErrClosed)
	})
}

func TestClosingTheListenerSparesItsConnections(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, o sctp.Options) {
		l := listen(t, loopback4, o)
		client, server := dial(t, l.Addr(), o), accept(t, l)
		accepted := make(chan error)
		go func() {
			_, err := l.Accept()
			accepted <- err
		}()
		carry(t, client, server)
		check(t, l.Close())
		wantError(t, <-accepted, net.ErrClosed)
		carry(t, server, client)
	})
}

func TestPortIsTakenOnceAndFreedByClose(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, o sctp.Options) {
		l := listen(t, loopback4, o)
		_, err := sctp.Listen(l.Addr(), o)
		wantText(t, err, l.Addr().String(), "in use")
		check(t, l.Close())
		listen(t, l.Addr(), o)
	})
}

func TestOneLocalPortReachesTwoPeers(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, o sctp.Options) {
		first, second := listen(t, loopback4, o), listen(t, loopback4, o)
		a := dial(t, first.Addr(), o)
		if o.Transport != sctp.TCP {
			o.Local = a.LocalAddr()
		}
		b := dial(t, second.Addr(), o)
		carry(t, a, accept(t, first))
		carry(t, accept(t, second), b)
	})
}

func TestOnlyAllowedAddressesConnect(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, o sctp.Options) {
		friend := netip.MustParseAddr("127.0.0.2")
		o.Allow = func(a netip.Addr) bool { return a == friend }
		l := listen(t, loopback4, o)
		accepted := make(chan sctp.Conn)
		go func() {
			c, _ := l.Accept()
			accepted <- c
		}()
		o.UDPPort = 0
		// The kernel completes a handshake before we hear of it, so the refusal may come later.
		if stranger, err := sctp.Dial(t.Context(), l.Addr(), o); err == nil {
			_ = receiveError(stranger)
			stranger.Close()
		}
		o.Local = netip.AddrPortFrom(friend, 0)
		dial(t, l.Addr(), o)
		server := <-accepted
		defer server.Close()
		if server.RemoteAddr().Addr() != friend {
			t.Errorf("accepted %v", server.RemoteAddr())
		}
	})
}

func TestWildcardListenerAnswersFromTheDialledAddress(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, o sctp.Options) {
		o.Allow = netip.Addr.IsLoopback
		l := listen(t, netip.MustParseAddrPort("0.0.0.0:0"), o)
		o.UDPPort = 0
		addr := netip.MustParseAddr("127.0.0.3")
		if o.Transport == sctp.Native && sctp.KernelHasSCTP() {
			addr = loopback4.Addr() // Linux's SCTP answers only from an address that an interface lists
		}
		client := dial(t, netip.AddrPortFrom(addr, l.Addr().Port()), o)
		carry(t, accept(t, l), client)
	})
}

func TestDialEndsWithItsContext(t *testing.T) {
	silent := silentUDP(t)
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = silent.Read(make([]byte, 1500))
		cancel()
	}()
	at := silent.LocalAddr().(*net.UDPAddr).AddrPort()
	_, err := sctp.Dial(ctx, at, sctp.Options{Transport: sctp.UDP, PeerUDPPort: at.Port()})
	wantError(t, err, context.Canceled)
}

func TestRestartEndsTheConnection(t *testing.T) {
	o := optionsFor(t, sctp.UDP)
	l := listen(t, loopback4, o)
	o.UDPPort = 0
	before, old := dial(t, l.Addr(), o), accept(t, l)
	o.Local = before.LocalAddr()
	sctp.Crash(before)
	after := dial(t, l.Addr(), o)
	wantText(t, receiveError(old), "restarted")
	carry(t, after, accept(t, l))
}

func TestUnusableArguments(t *testing.T) {
	peer := netip.MustParseAddrPort("127.0.0.1:1")
	_, err := sctp.Dial(t.Context(), loopback4, sctp.Options{})
	wantText(t, err, "needs an address and a port")
	_, err = sctp.Dial(t.Context(), peer, sctp.Options{Local: loopback6})
	wantText(t, err, "::1 is of another family")
	_, err = sctp.Listen(netip.AddrPort{}, sctp.Options{})
	wantText(t, err, "an address is needed")
	wantText(t, sctp.Check(9), "transport 9 is unknown")
}

func BenchmarkThroughput(b *testing.B) {
	for _, transport := range []sctp.Transport{sctp.Native, sctp.UDP, sctp.TCP} {
		b.Run(transport.String(), func(b *testing.B) {
			client, server := connect(b, loopback4, optionsFor(b, transport))
			var batch []sctp.Message
			for n := range 16 {
				batch = append(batch, message(n, 64, client.Streams()))
			}
			go func() {
				for client.Send(batch) == nil {
					continue
				}
			}()
			b.ReportAllocs()
			for b.Loop() {
				_, err := server.Receive()
				check(b, err)
			}
		})
	}
}
