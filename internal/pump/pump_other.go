//go:build !linux

package pump

import (
	"errors"
	"net"

	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// A Pump cannot be had here.
type Pump struct{}

// Start returns errors.ErrUnsupported.
func Start([]*loop.Loop) (*Pump, error) { return nil, errors.ErrUnsupported }

// Close does nothing.
func (*Pump) Close() {}

// Datagrams takes over no socket.
func (*Pump) Datagrams(*net.UDPConn) (sipua.DatagramSocket, error) { return nil, errors.ErrUnsupported }

// Link takes over no connection.
func (*Pump) Link(sctp.Conn) (sctp.Conn, error) { return nil, errors.ErrUnsupported }
