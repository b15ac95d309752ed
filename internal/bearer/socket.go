package bearer

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/netip"
)

// A Socket is a port that MGCP is sent from.
type Socket interface {
	Send(to netip.AddrPort, datagram []byte)
	Close()
}

// A Listen opens a socket. It gives each datagram to receive, which keeps it and does not block.
type Listen func(local netip.AddrPort, receive func(from netip.AddrPort, datagram []byte)) (Socket, error)

type udpSocket struct {
	conn *net.UDPConn
	done chan struct{}
}

// ListenUDP is the Listen of the real network.
func ListenUDP(local netip.AddrPort, receive func(netip.AddrPort, []byte)) (Socket, error) {
	network := "udp6"
	if local.Addr().Is4() {
		network = "udp4"
	}
	conn, err := net.ListenUDP(network, net.UDPAddrFromAddrPort(local))
	if err != nil {
		return nil, fmt.Errorf("bearer: local must be a free port at an address of this machine: %w", err)
	}
	s := &udpSocket{conn, make(chan struct{})}
	go s.read(receive)
	return s, nil
}

func (s *udpSocket) read(receive func(netip.AddrPort, []byte)) {
	defer close(s.done)
	for buffer := make([]byte, 1<<16); ; {
		switch size, from, err := s.conn.ReadFromUDPAddrPort(buffer); {
		case err == nil:
			receive(from, bytes.Clone(buffer[:size]))
		case errors.Is(err, net.ErrClosed):
			return
		}
	}
}

// Send treats an error as the loss of a datagram, which MGCP recovers from.
func (s *udpSocket) Send(to netip.AddrPort, datagram []byte) {
	_, _ = s.conn.WriteToUDPAddrPort(datagram, to)
}

func (s *udpSocket) Close() {
	s.conn.Close()
	<-s.done
}
