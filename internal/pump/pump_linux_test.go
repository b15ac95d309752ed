package pump

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func start(t *testing.T) (*Pump, *loop.Loop) {
	l := loop.New(slog.New(slog.DiscardHandler))
	p := must(Start([]*loop.Loop{l}))
	t.Cleanup(l.Close)
	t.Cleanup(p.Close)
	return p, l
}

func listenUDP(t *testing.T, host string) (*net.UDPConn, netip.AddrPort) {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.ParseIP(host)})
	if err != nil {
		testenv.Missing(t, "the address "+host)
	}
	t.Cleanup(func() { conn.Close() })
	return conn, conn.LocalAddr().(*net.UDPAddr).AddrPort()
}

func TestDatagramsAreEchoedInOrderThroughALoop(t *testing.T) {
	for _, host := range []string{"127.0.0.1", "::1"} {
		p, l := start(t)
		conn, address := listenUDP(t, host)
		socket := must(p.Datagrams(conn))
		defer socket.Close()
		peer, _ := listenUDP(t, host)
		sent := []string{strings.Repeat("x", 60000)}
		for i := range 3 * batchSize {
			sent = append(sent, strconv.Itoa(i))
		}
		for _, text := range sent {
			must(peer.WriteToUDPAddrPort([]byte(text), address))
		}
		must(0, socket.Serve(func(from netip.AddrPort, data []byte) {
			data = bytes.Clone(data)
			l.Offer(func() { socket.Send(data, from, nil) })
		}))
		buffer := make([]byte, maxDatagram)
		for _, want := range sent {
			if n := must(peer.Read(buffer)); string(buffer[:n]) != want {
				t.Fatalf("%s: got %.9q; want %.9q", host, buffer[:n], want)
			}
		}
	}
}

func TestADatagramThatCannotGoHoldsUpNoOther(t *testing.T) {
	p, _ := start(t)
	conn, address := listenUDP(t, "127.0.0.1")
	socket := must(p.Datagrams(conn))
	defer socket.Close()
	failed := make(chan string, 3)
	must(0, socket.Serve(func(from netip.AddrPort, _ []byte) {
		for _, text := range []string{"before", strings.Repeat("x", 1<<16), "after"} {
			socket.Send([]byte(text), from, func() { failed <- text[:3] })
		}
	}))
	peer, _ := listenUDP(t, "127.0.0.1")
	must(peer.WriteToUDPAddrPort([]byte("go"), address))
	buffer := make([]byte, 9)
	for _, want := range []string{"before", "after"} {
		if n := must(peer.Read(buffer)); string(buffer[:n]) != want {
			t.Errorf("got %q; want %q", buffer[:n], want)
		}
	}
	if got := <-failed; got != "xxx" || len(failed) > 0 {
		t.Errorf("%q failed, and %d more", got, len(failed))
	}
}

// connect returns our end, in the pump, and the peer's.
func connect(t *testing.T, p *Pump) (*link, net.Conn) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	ours := must(p.Link(must(sctp.Dial(t.Context(), listener.Addr().(*net.TCPAddr).AddrPort(), sctp.Options{Transport: sctp.TCP}))))
	peer := must(listener.Accept())
	t.Cleanup(func() { _, _ = ours.Close(), peer.Close() })
	return ours.(*link), peer
}

func deliver(l *link) <-chan error {
	ended := make(chan error, 1)
	go func() { ended <- l.Deliver(func(input []byte) (int, error) { return len(input), nil }) }()
	return ended
}

// clog sends until the kernel and the link take no more, and returns what it has sent.
func clog(l *link) (sent []byte) {
	for l.Ready() {
		data := bytes.Repeat([]byte{byte(len(sent) >> 12)}, 1<<12)
		must(0, l.Send([]sctp.Message{{Data: data}}))
		sent = append(sent, data...)
	}
	return sent
}

func TestOutputWaitsForASlowPeer(t *testing.T) {
	p, _ := start(t)
	l, peer := connect(t, p)
	ended := deliver(l)
	want := append(clog(l), "last"...)
	go func() { must(0, l.Send([]sctp.Message{{Data: []byte("last")}})) }()
	got := make([]byte, len(want))
	if must(io.ReadFull(peer, got)); !bytes.Equal(got, want) {
		t.Error("the stream has been changed")
	}
	peer.Close()
	if err := <-ended; !errors.Is(err, io.EOF) {
		t.Errorf("it ended with %v", err)
	}
}

func TestCloseEndsEveryWait(t *testing.T) {
	p, _ := start(t)
	l, _ := connect(t, p)
	ended, sent := deliver(l), make(chan error)
	go func() {
		var err error
		for err == nil {
			err = l.Send([]sctp.Message{{Data: make([]byte, 1<<16)}})
		}
		sent <- err
	}()
	for l.Ready() {
		runtime.Gosched()
	}
	l.Close()
	for _, err := range []error{<-ended, <-sent} {
		if !errors.Is(err, net.ErrClosed) {
			t.Errorf("a wait ended with %v", err)
		}
	}
}

// The far end is M3UA as it runs without a pump. Its writes are cut wherever the kernel likes.
func TestM3UAKeepsItsOrderBothWays(t *testing.T) {
	const count = 20000
	p, l := start(t)
	tcp := sctp.Options{Transport: sctp.TCP}
	listener := must(sctp.Listen(netip.MustParseAddrPort("127.0.0.1:0"), tcp))
	active, echoes := make(chan bool, 9), make(chan string, count)
	far := m3ua.NewLink(m3ua.Options{
		Role: m3ua.SG, Reaches: []mtp3.PointCode{2}, OnActive: func(on bool) { active <- on },
		OnMessage: func(m mtp3.Message) { echoes <- string(m.Data) },
	})
	var near *m3ua.Link
	near = m3ua.NewLink(m3ua.Options{Role: m3ua.ASP, Reaches: []mtp3.PointCode{1}, OnMessage: func(m mtp3.Message) {
		m.OPC, m.DPC, m.Data = m.DPC, m.OPC, bytes.Clone(m.Data)
		l.Push(func() { must(0, near.Send(m)) })
	}})
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() { far.Serve(ctx, listener) })
	running.Go(func() {
		near.Connect(ctx, func(ctx context.Context) (sctp.Conn, error) {
			return p.Link(must(sctp.Dial(ctx, listener.Addr(), tcp)))
		})
	})
	<-active
	text := func(i int) string { return strconv.Itoa(i) + strings.Repeat("x", i%200) }
	for i := range count {
		must(0, far.Send(mtp3.Message{OPC: 1, DPC: 2, Service: mtp3.ISUP, Data: []byte(text(i))}))
	}
	for i := range count {
		if got := <-echoes; got != text(i) {
			t.Fatalf("echo %d is %.9q", i, got)
		}
	}
}
