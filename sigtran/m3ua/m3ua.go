// Package m3ua carries MTP3 messages over SCTP, by the MTP3 User Adaptation layer of RFC 4666,
// whose clauses the comments cite. It stands on package sctp, below ISUP and SCCP.
//
// An application server process (ASP) serves an application server (AS), which a routing context
// names. It reaches the SS7 network through a signalling gateway (SG); two IP server processes
// (IPSPs) talk to each other directly. A [Link] plays any of these roles towards one peer.
//
// Routing keys are agreed beforehand: a request to register one is refused.
package m3ua

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// PPID is M3UA's payload protocol identifier in SCTP.
const PPID = 3

// A Role is the part that our end of a link plays. Any role may listen or connect.
type Role uint8

// The roles.
const (
	ASP  Role = iota // asks its peer for traffic
	SG               // waits to be asked
	IPSP             // does both
)

func (r Role) String() string {
	switch r {
	case ASP:
		return "ASP"
	case SG:
		return "SG"
	case IPSP:
		return "IPSP"
	}
	return fmt.Sprintf("role %d", uint8(r))
}

// A TrafficMode says how an application server's traffic is spread over its processes.
type TrafficMode uint32

// The traffic modes. With none, an ASP names none, and an SG takes the one that it is asked for.
const (
	Override  TrafficMode = 1 // the last process to become active takes it all
	LoadShare TrafficMode = 2
	broadcast TrafficMode = 3
)

// The errors of [Link.Send] that pass with time.
var (
	ErrUnavailable = errors.New("the M3UA link is not active, or the destination is unavailable")
	ErrCongested   = errors.New("the M3UA link's send queue is full")
)

// Options describe a link. Every callback may be nil.
//
// OnMessage, OnActive, OnReach, OnReport and OnUnsent are called one at a time, in the order of
// events, and may call the link's methods. While one of them blocks, nothing is read from the peer,
// whose silence is then not held against it; our own messages and heartbeats still go out.
type Options struct {
	Role Role

	// RoutingContext names the application server: ours, or as SG the peer's. If it is nil, none
	// is sent and any is accepted.
	RoutingContext *uint32
	// PeerRoutingContext makes an IPSP use the double exchange, in which each end activates its
	// own context and DATA carries the receiver's. The other roles ignore it.
	PeerRoutingContext *uint32
	// NetworkAppearance is sent where a message has room for it, and any other is refused. If it
	// is nil, none is sent and any is accepted.
	NetworkAppearance *uint32

	// TrafficMode is what we ask for in ASPAC. A peer that asks for another is refused.
	TrafficMode TrafficMode
	// Standby keeps an ASP inactive until a NTFY says that it is wanted, or [Link.Activate] does.
	Standby bool
	// Server is shared by the SG links whose peers serve one application server. It may be nil.
	Server *Server

	// Heartbeat is the interval between BEATs, or 0 for none. A peer that stays silent through
	// four of them is dropped.
	Heartbeat time.Duration

	// PointCode is ours. An SG announces it as available.
	PointCode mtp3.PointCode
	// Reaches lists the destinations whose state the link keeps. Each is reachable while the
	// link is active, except from a DUNA until a DAVA, a DRST or a message from it.
	Reaches []mtp3.PointCode

	Log *slog.Logger

	// OnMessage receives the peer's traffic. Data is valid only during the call. An origin that
	// is in Reaches has been reported reachable by then.
	OnMessage func(mtp3.Message)
	// OnActive reports that traffic can flow both ways, or no longer can.
	OnActive func(active bool)
	// OnReach reports each change in a destination of Reaches. All are unreachable at first, and
	// whenever the link is not active.
	OnReach func(pc mtp3.PointCode, reachable bool)
	// OnReport passes on each DAVA, DRST, SCON and DUPU for a destination of Reaches, while the
	// link is active.
	OnReport func(mtp3.Report)
	// OnUnsent gives back, oldest first, what Send had queued and SCTP had not been given when the
	// link stopped being active. It comes ahead of OnReach, and may keep the data.
	OnUnsent func(mtp3.Message)
	// OnMalformed reports each message that was refused, which the link itself does not log. It
	// may be called from several goroutines at once.
	OnMalformed func(error)
	// Trace sees every message: a received one before it takes effect, and a sent one before it
	// is queued, which for DATA is within Send. It may be called from several goroutines at
	// once, and must not block, keep m.Data or call Send.
	Trace func(sent bool, local, remote netip.AddrPort, m sctp.Message)
}
