// Package sctp is the bottom of the SS7 stack: it carries whole messages between two hosts, in
// order within each stream. The Stream Control Transmission Protocol (RFC 9260) comes from the
// kernel where there is one, and otherwise runs in user space, over raw IP or inside UDP
// (RFC 6951). TCP stands in for peers that offer SIGTRAN over it.
//
// Each end is given an address, and a wildcard stands for its own family only. The kernel's SCTP
// takes more, and keeps an association alive while any path works. Connecting again after a failure
// is the caller's job.
package sctp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"syscall"
	"time"

	"github.com/tandem-gw/tandem/sigtran/internal/frame"
)

// A Transport says what carries the messages.
type Transport uint8

// The transports.
const (
	Native Transport = iota // the kernel's SCTP or, where there is none, user-space SCTP over raw IP
	UDP                     // user-space SCTP inside UDP, which needs no privilege
	TCP                     // one stream, framed by the length in the SIGTRAN common header
)

func (t Transport) String() string {
	switch t {
	case Native:
		return "sctp"
	case UDP:
		return "sctp-udp"
	case TCP:
		return "tcp"
	}
	return fmt.Sprintf("transport %d", uint8(t))
}

// ErrUnavailable means that this machine cannot use a transport at all, so trying again is futile.
var ErrUnavailable = errors.New("SCTP is unavailable")

const (
	defaultStreams   = 17 // one for management, and one for each ITU link selector
	defaultHeartbeat = 5 * time.Second
	// Each probe of a dead path counts against the association, until one of a live path is answered.
	multiHomedHeartbeat = time.Second

	maxMessage    = frame.MaxSize // octets in one message, either way
	maxUnanswered = 5             // heartbeats in a row before the peer counts as dead
	maxInitSends  = 8             // a second apart, before Dial gives up
	closeTimeout  = time.Second   // how long Close waits for the peer to take what was sent

	// SCTP's usual bounds on the retransmission timeout, 1 s and 60 s, outlast ISUP's timers. The
	// lower one stays above the 200 ms for which a peer may delay its acknowledgement.
	minRTO = 300 * time.Millisecond
	maxRTO = 2 * time.Second
)

// Options are the settings of a connection, or of all those that a listener accepts.
type Options struct {
	Transport Transport

	// Local is the address and port to dial from. Either may be left zero.
	Local netip.AddrPort

	// MoreLocal and MoreRemote are the further addresses of a multi-homed end, with the port and
	// the family of its first. MoreRemote is where Dial also tries; the peer lists its addresses
	// itself once it answers. Only the kernel's SCTP uses them: the others log that they do not.
	MoreLocal, MoreRemote []netip.Addr

	// UDPPort and PeerUDPPort are the ports that the UDP transport wraps its packets in. Any
	// number of connections and listeners of one process may share a UDPPort. If it is zero, Dial
	// takes any free port and Listen takes 9899. PeerUDPPort is where Dial starts, 9899 if zero;
	// from then on, packets go to the port that the peer last sent from.
	UDPPort, PeerUDPPort uint16

	// Streams is how many streams to ask for each way. The default is 17.
	Streams uint16

	// PPID is the payload protocol identifier of what is sent: 3 for M3UA, 5 for M2PA.
	PPID uint32

	// Heartbeat is the time between probes of the peer. The connection ends when five in a row go
	// unanswered. The default is 5 s, and 1 s with several paths.
	Heartbeat time.Duration

	// Allow says which addresses may connect to a listener. If it is nil, all may. It must not block.
	Allow func(netip.Addr) bool

	// Log hears which SCTP each Native connection or listener uses. It may be nil.
	Log *slog.Logger
}

func (o Options) multiHomed() bool { return len(o.MoreLocal)+len(o.MoreRemote) > 0 }

func (o Options) withDefaults() Options {
	o.Local = unmap(o.Local)
	o.Streams = cmp.Or(o.Streams, defaultStreams)
	if o.Heartbeat <= 0 {
		o.Heartbeat = defaultHeartbeat
		if o.multiHomed() && o.Transport == Native && kernelHasSCTP() {
			o.Heartbeat = multiHomedHeartbeat
		}
	}
	if o.Allow == nil {
		o.Allow = func(netip.Addr) bool { return true }
	}
	if o.Log == nil {
		o.Log = slog.New(slog.DiscardHandler)
	}
	return o
}

// A Message is from 1 to 65,536 octets on one stream.
type Message struct {
	Stream uint16
	Data   []byte
}

// A Conn is an SCTP association or a TCP connection. One goroutine may send while another
// receives, and any may close.
type Conn interface {
	// Send queues the messages in order, and blocks while the buffer is full. It does not keep
	// their data. If one has a size or stream that the connection cannot carry, none is sent.
	Send(batch []Message) error

	// Receive waits for a message, whose data is valid until the next call. An error is final:
	// io.EOF if the peer closed gracefully, net.ErrClosed after Close, and otherwise the reason,
	// such as a peer that aborted, restarted or fell silent. Close must still be called.
	Receive() (Message, error)

	// Streams is how many outbound streams the two ends agreed on. On TCP it is 1.
	Streams() int

	LocalAddr() netip.AddrPort
	RemoteAddr() netip.AddrPort

	// Close ends the connection gracefully if it can, and frees everything. Within about a second
	// it has returned, and so have Send and Receive. It may be called more than once.
	Close() error
}

// Losses returns how many pieces of data a connection has sent, and how many of them again: chunks in
// SCTP, and segments in Linux's TCP. It reports false if the connection cannot tell, or has ended.
func Losses(conn Conn) (sent, repeated uint64, ok bool) {
	switch c := conn.(type) {
	case interface{ losses() (uint64, uint64, bool) }:
		return c.losses()
	case syscall.Conn:
		return tcpLosses(c)
	default:
		return 0, 0, false
	}
}

// A Listener waits for peers to connect.
type Listener interface {
	// Accept waits for a connection. After Close it returns net.ErrClosed.
	Accept() (Conn, error)

	Addr() netip.AddrPort

	// Close unblocks Accept. Connections already accepted go on.
	Close() error
}

// Dial connects to a peer. Once it has returned, ctx no longer matters.
func Dial(ctx context.Context, remote netip.AddrPort, o Options) (Conn, error) {
	conn, err := dial(ctx, unmap(remote), o.withDefaults())
	if err != nil {
		return nil, fmt.Errorf("connect to %v over %v: %w", remote, o.Transport, err)
	}
	return conn, nil
}

// Listen waits for peers on an address. Port 0 picks a free one.
func Listen(local netip.AddrPort, o Options) (Listener, error) {
	listener, err := listen(unmap(local), o.withDefaults())
	if err != nil {
		return nil, fmt.Errorf("listen on %v over %v: %w", local, o.Transport, err)
	}
	return listener, nil
}

// checkBatch refuses messages that a connection with so many outbound streams cannot carry.
func checkBatch(batch []Message, streams int) error {
	for _, m := range batch {
		if int(m.Stream) >= streams {
			return fmt.Errorf("stream %d does not exist: the highest on this connection is %d", m.Stream, streams-1)
		}
		if len(m.Data) == 0 || len(m.Data) > maxMessage {
			return fmt.Errorf("message of %d octets: it must have from 1 to %d", len(m.Data), maxMessage)
		}
	}
	return nil
}
