package media

import (
	"errors"
	"net"
	"net/netip"
	"sync"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// A portableNetwork reads each socket from a goroutine of its own. It serves where there is no
// epoll, and builds everywhere so that it is tested everywhere.
type portableNetwork struct{ readers sync.WaitGroup }

func (n *portableNetwork) listen(local netip.AddrPort, receive receiver) (socket, error) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(local))
	if err != nil {
		return nil, err
	}
	port := conn.LocalAddr().(*net.UDPAddr).AddrPort().Port()
	s := &portableSocket{conn: conn, address: netip.AddrPortFrom(local.Addr(), port)}
	n.readers.Go(func() { s.read(receive) })
	return s, nil
}

func (n *portableNetwork) close() { n.readers.Wait() }

type portableSocket struct {
	conn    *net.UDPConn
	address netip.AddrPort
}

// read outlasts errors other than closing, which concern one datagram only.
func (s *portableSocket) read(receive receiver) {
	var w workspace
	for {
		size, from, err := s.conn.ReadFromUDPAddrPort(w.in[:])
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil && size < len(w.in) {
			receive(&w, w.in[:size], unmap(from))
		}
	}
}

func (s *portableSocket) local() netip.AddrPort { return s.address }

func (s *portableSocket) send(datagram []byte, to netip.AddrPort) {
	_, _ = s.conn.WriteToUDPAddrPort(datagram, to)
}

func (s *portableSocket) mark(dscp uint8) error {
	if s.address.Addr().Is6() {
		return ipv6.NewConn(s.conn).SetTrafficClass(trafficClass(dscp))
	}
	return ipv4.NewConn(s.conn).SetTOS(trafficClass(dscp))
}

func (s *portableSocket) close() { _ = s.conn.Close() }
