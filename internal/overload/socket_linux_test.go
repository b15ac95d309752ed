package overload

import (
	"net"
	"syscall"
	"testing"
	"time"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestWaitInASocketIsSeen(t *testing.T) {
	udp := must(net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	listener := must(net.Listen("tcp4", "127.0.0.1:0"))
	defer listener.Close()
	toUDP, toTCP := must(net.Dial("udp4", udp.LocalAddr().String())), must(net.Dial("tcp4", listener.Addr().String()))
	for sender, socket := range map[net.Conn]net.Conn{toUDP: udp, toTCP: must(listener.Accept())} {
		g, buffer := NewGate(Options{}), make([]byte, 8)
		g.Watch(socket.(syscall.Conn))
		var r reading
		var sent, read time.Time
		// The kernel takes a moment to start its stamps.
		for limit := time.Now().Add(time.Minute); r.wait == 0 && time.Now().Before(limit); {
			sent = time.Now()
			must(sender.Write([]byte("IAM")))
			r, read = g.watch.readSockets(), time.Now()
			if n := must(socket.Read(buffer)); n != 3 {
				t.Fatalf("%d octets were left to read", n)
			}
		}
		if r.wait <= 0 || r.wait > read.Sub(sent) || r.crowded {
			t.Errorf("%s: %+v, within %v of sending", socket.LocalAddr().Network(), r, read.Sub(sent))
		}
		if r := g.watch.readSockets(); r != (reading{}) {
			t.Errorf("an empty socket gives %+v", r)
		}
		sender.Close()
		socket.Close()
		if g.watch.readSockets(); len(g.watch.sockets) > 0 {
			t.Error("a closed socket is still watched")
		}
	}
}

func TestFullSocketIsCrowded(t *testing.T) {
	socket, g := must(net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})), NewGate(Options{})
	defer socket.Close()
	if err := socket.SetReadBuffer(16 << 10); err != nil {
		t.Fatal(err)
	}
	g.Watch(socket)
	for sent := 0; !g.watch.readSockets().crowded; sent++ {
		if must(socket.WriteTo(make([]byte, 1000), socket.LocalAddr())); sent > 100_000 {
			t.Fatal("it never is")
		}
	}
}
