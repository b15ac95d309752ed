//go:build !unix

package sipua

import (
	"net"
	"net/netip"
)

func sendDatagram(conn *net.UDPConn, data []byte, to netip.AddrPort) error {
	_, err := conn.WriteToUDPAddrPort(data, to)
	return err
}

func receiveDatagram(conn *net.UDPConn, buffer []byte) (int, netip.AddrPort, error) {
	return conn.ReadFromUDPAddrPort(buffer)
}
