package sipua

import (
	"errors"
	"net"
	"net/netip"
	"sync"
)

// A DatagramSocket is a UDP listener.
type DatagramSocket interface {
	// Serve has receive called with each datagram from now on. Its data lasts for the call.
	Serve(receive func(from netip.AddrPort, data []byte)) error
	// Send is as in Network. With the socket's buffer full the datagram is lost, as it might be anywhere
	// else on its way.
	Send(data []byte, to netip.AddrPort, failed func())
	// Close returns after the last call of receive.
	Close() error
}

// A plainSocket is read by a goroutine of its own.
type plainSocket struct {
	conn   *net.UDPConn
	reader sync.WaitGroup
}

func (s *plainSocket) Serve(receive func(netip.AddrPort, []byte)) error {
	s.reader.Go(func() {
		buffer := make([]byte, maxMessage)
		for {
			n, from, err := s.conn.ReadFromUDPAddrPort(buffer)
			if errors.Is(err, net.ErrClosed) {
				return
			}
			if err == nil {
				receive(from, buffer[:n])
			}
		}
	})
	return nil
}

func (s *plainSocket) Send(data []byte, to netip.AddrPort, failed func()) {
	if err := sendDatagram(s.conn, data, to); err != nil && failed != nil {
		failed()
	}
}

func (s *plainSocket) Close() error {
	defer s.reader.Wait()
	return s.conn.Close()
}
