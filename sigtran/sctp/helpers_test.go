package sctp_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	loopback4 = netip.MustParseAddrPort("127.0.0.1:0")
	loopback6 = netip.MustParseAddrPort("[::1]:0")
)

// onEveryTransport runs a test with options that suit both Listen and Dial.
func onEveryTransport(t *testing.T, test func(*testing.T, sctp.Options)) {
	for _, transport := range []sctp.Transport{sctp.Native, sctp.UDP, sctp.TCP} {
		t.Run(transport.String(), func(t *testing.T) { test(t, optionsFor(t, transport)) })
	}
}

func optionsFor(tb testing.TB, transport sctp.Transport) sctp.Options {
	if sctp.Check(transport) != nil {
		testenv.Missing(tb, "kernel SCTP or the right to raw sockets")
	}
	socket := silentUDP(tb)
	defer socket.Close()
	port := socket.LocalAddr().(*net.UDPAddr).AddrPort().Port()
	return sctp.Options{Transport: transport, PPID: 3, UDPPort: port, PeerUDPPort: port}
}

func silentUDP(tb testing.TB) *net.UDPConn {
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(loopback4))
	check(tb, err)
	tb.Cleanup(func() { socket.Close() })
	return socket
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func wantError(tb testing.TB, got, want error) {
	tb.Helper()
	if !errors.Is(got, want) {
		tb.Fatalf("got %v, want %v", got, want)
	}
}

func wantText(tb testing.TB, err error, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			tb.Fatalf("got %v, want an error with %q", err, part)
		}
	}
}

func listen(tb testing.TB, at netip.AddrPort, o sctp.Options) sctp.Listener {
	tb.Helper()
	l, err := sctp.Listen(at, o)
	check(tb, err)
	tb.Cleanup(func() { l.Close() })
	return l
}

func dial(tb testing.TB, to netip.AddrPort, o sctp.Options) sctp.Conn {
	tb.Helper()
	c, err := sctp.Dial(tb.Context(), to, o)
	check(tb, err)
	tb.Cleanup(func() { c.Close() })
	return c
}

func accept(tb testing.TB, l sctp.Listener) sctp.Conn {
	tb.Helper()
	c, err := l.Accept()
	check(tb, err)
	tb.Cleanup(func() { c.Close() })
	return c
}

// connect dials from a UDP port of its own, as another process would.
func connect(tb testing.TB, at netip.AddrPort, o sctp.Options) (client, server sctp.Conn) {
	tb.Helper()
	l := listen(tb, at, o)
	o.UDPPort = 0
	return dial(tb, l.Addr(), o), accept(tb, l)
}

// message makes the nth message of a test, with a SIGTRAN common header.
func message(n, size, streams int) sctp.Message {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(n), byte(n >> 8)}).Read(data)
	binary.BigEndian.PutUint32(data[4:], uint32(size))
	return sctp.Message{Stream: uint16(n % streams), Data: data}
}

// traffic covers every stream and every amount of padding, and ends with fragmented messages.
func traffic(streams int) (batch []sctp.Message) {
	for n := range 200 {
		batch = append(batch, message(n, 8+n, streams))
	}
	return append(batch, message(200, 5000, streams), message(201, 65536, streams))
}

func expect(tb testing.TB, c sctp.Conn, batch []sctp.Message) {
	tb.Helper()
	for i, want := range batch {
		got, err := c.Receive()
		check(tb, err)
		if got.Stream != want.Stream || !bytes.Equal(got.Data, want.Data) {
			tb.Fatalf("message %d: got %d octets on stream %d, want %d on %d", i, len(got.Data), got.Stream, len(want.Data), want.Stream)
		}
	}
}

func carry(tb testing.TB, from, to sctp.Conn) {
	tb.Helper()
	batch, sent := traffic(from.Streams()), make(chan error, 1)
	go func() { sent <- from.Send(batch) }()
	expect(tb, to, batch)
	check(tb, <-sent)
}

func receiveError(c sctp.Conn) error {
	for {
		if _, err := c.Receive(); err != nil {
			return err
		}
	}
}
