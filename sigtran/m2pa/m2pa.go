// Package m2pa carries MTP3 messages over SCTP, by the MTP2 Peer-to-peer Adaptation layer of
// RFC 4165, whose clauses the comments cite. It stands on package sctp, below ISUP and SCCP.
//
// M2PA takes the place of level 2 only, so the package also has the level 3 procedures that a
// signalling point needs towards one neighbour. A [LinkSet] tests its links, shares traffic among
// them, moves it off a link that fails (changeover) and back (changeback), and keeps the state of
// the routes through the neighbour.
package m2pa

import (
	"errors"
	"log/slog"
	"net/netip"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// What M2PA asks of SCTP.
const (
	PPID    = 5 // the payload protocol identifier
	Streams = 2 // each way
)

// The errors of [LinkSet.Send] that pass with time.
var (
	ErrUnavailable = errors.New("no M2PA link of the set is in service, or the destination is prohibited")
	ErrCongested   = errors.New("the M2PA link's send queue is full")
)

// Options describe a link set. Every callback may be nil.
//
// The callbacks, and the links' OnActive, are called one at a time, in the order of events, and may
// call any method but Close. If they fall far behind, the neighbour is told that we are busy.
type Options struct {
	Format mtp3.Format // Bits14 or Bits24: Japan's network management is not supported
	ANSI   bool        // with Bits24: ANSI's management messages, and not ITU's as China has them

	Network   mtp3.Network
	PointCode mtp3.PointCode // ours
	Adjacent  mtp3.PointCode // the neighbour's
	// Reaches lists the destinations whose state the set keeps. Each is reachable while a link
	// carries traffic, except from a TFP until a TFA or a TFR.
	Reaches []mtp3.PointCode

	// OnMessage receives the user parts' traffic, whatever its destination, and may keep the data.
	OnMessage func(mtp3.Message)
	// OnReach reports each change in a destination of Reaches. All are unreachable at first.
	OnReach func(pc mtp3.PointCode, reachable bool)
	// OnReport passes on each TFA, TFR, TFC and UPU for a destination of Reaches.
	OnReport func(mtp3.Report)
	// OnUnsent gives back, in the order of each link selector, what had not been sent when the
	// last link failed. It comes ahead of OnReach, and may keep the data.
	OnUnsent func(mtp3.Message)
}

// LinkOptions describe one link of a set. Every callback may be nil.
type LinkOptions struct {
	// Code is the signalling link code, from 0 to 15, which both ends must give the link.
	Code uint8

	Log *slog.Logger

	// OnActive reports that the link has passed its test, or can no longer carry traffic.
	OnActive func(active bool)
	// OnMalformed reports each message that was discarded, which the link itself does not log.
	OnMalformed func(error)
	// Trace sees every message: a received one before it takes effect, and a sent one as it goes to
	// SCTP. It may be called from several goroutines at once, and must not block or keep m.Data.
	Trace func(sent bool, local, remote netip.AddrPort, m sctp.Message)
}
