//go:build linux

package interop

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
)

// A wire is a neighbour's way to the network. It loses a share of the datagrams, each way.
type wire struct{ percent atomic.Int32 }

type sender func(data []byte, to netip.AddrPort)

func (w *wire) loses() bool { return rand.N[int32](100) < w.percent.Load() }

// serve hands on the datagrams that reach an address, until the test ends.
func (w *wire) serve(t *testing.T, at netip.AddrPort, handle func(data []byte, from netip.AddrPort, send sender)) sender {
	socket := must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(at)))
	t.Cleanup(func() { socket.Close() })
	send := func(data []byte, to netip.AddrPort) {
		if !w.loses() {
			_, _ = socket.WriteToUDPAddrPort(data, to) // it is one more loss
		}
	}
	go func() {
		for buffer := make([]byte, 65535); ; {
			size, from, err := socket.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			if !w.loses() {
				handle(bytes.Clone(buffer[:size]), from, send)
			}
		}
	}()
	return send
}

// relay passes datagrams between a server and its one client, and returns the address for the client.
func (w *wire) relay(t *testing.T, server netip.AddrPort) netip.AddrPort {
	at := netip.AddrPortFrom(ownAddress(), server.Port())
	var client netip.AddrPort
	new(wire).serve(t, at, func(data []byte, from netip.AddrPort, send sender) {
		to := client
		if from != server {
			client, to = from, server
		}
		if !w.loses() {
			send(data, to)
		}
	})
	return at
}

// A valve holds up whatever passes it while it is shut, as a process that is stopped does.
type valve struct{ sync.RWMutex }

func (v *valve) pass() {
	v.RLock()
	defer v.RUnlock()
}

type valvedWriter struct {
	io.Writer
	*valve
}

func (w valvedWriter) Write(data []byte) (int, error) {
	w.pass()
	return w.Writer.Write(data)
}

// relay passes TCP connections on to a Unix socket, and returns their address.
func (v *valve) relay(t *testing.T, socket string) net.Addr {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { listener.Close() })
	pump := func(to, from net.Conn) {
		_, _ = io.Copy(valvedWriter{to, v}, from) // either end may go
		to.Close()
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			if server, err := net.Dial("unix", socket); err == nil {
				go pump(client, server)
				go pump(server, client)
			}
		}
	}()
	return listener.Addr()
}
