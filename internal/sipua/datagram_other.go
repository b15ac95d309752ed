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
