// Package voip is the SIP leg: it maps INVITE sessions to the call model, as RFC 3398 maps them to
// ISUP, and negotiates their media.
package voip

import (
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/overload"
	"github.com/tandem-gw/tandem/internal/service/subscriber/location"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/sipconv"
)

// Options configure a Side.
type Options struct {
	Loops     []*loop.Loop
	Network   sipua.Network
	Advertise netip.Addr // our address in SIP, if not the listener's
	Lossless  bool       // as in sipua.Options
	// Detailed gives each call its call.Details, and lets one to a name begin.
	Detailed bool
	// Draining says that new calls are to be refused.
	Draining func() bool
	// Befriend, if set, is told of a connection on which a peer has been recognised.
	Befriend func(sipua.Flow)
	Alarms   *alarm.Board
	Plan     sipconv.Plan
	Calls    *call.Model
	Gate     *overload.Gate
	Relay    call.Relay
	// MediaAddress is our address in SDP.
	MediaAddress netip.Addr
	// Malformed is told of each message that is malformed.
	Malformed func(error)
	Log       *slog.Logger
}

// A Side is the gateway's whole SIP side. It has a user agent on each loop, and a message goes to
// the one that its Call-ID picks.
type Side struct {
	Options
	shards  []*shard
	dropped atomic.Uint64
	refused refusals
	queued  arrivals

	peers    atomic.Pointer[directory]
	indexing sync.Mutex // is held while that is replaced

	accounts []location.Accounts

	closed   chan struct{}
	watchers sync.WaitGroup
}

// A shard is the part of the side that lives on one loop.
type shard struct {
	*Side
	loop  *loop.Loop
	agent *sipua.Agent
}

// NewSide returns a side with no peers.
func NewSide(opts Options) *Side {
	s := &Side{Options: opts, closed: make(chan struct{})}
	s.peers.Store(&directory{})
	for _, l := range opts.Loops {
		sh := &shard{Side: s, loop: l}
		sh.agent = sipua.NewAgent(sipua.Options{
			Loop: agentLoop{l}, Network: opts.Network, Host: sh, Advertise: opts.Advertise, Lossless: opts.Lossless,
			Delivered: s.delivered,
		})
		s.shards = append(s.shards, sh)
	}
	return s
}

// Receive takes a message from a socket's goroutine. While the loop is behind, a datagram is dropped
// and a connection is held up.
func (s *Side) Receive(flow sipua.Flow, data []byte) {
	if sipua.AcknowledgesReply(data) || s.shedsAtOnce(flow, data) {
		return
	}
	m, err := sipua.Parse(data, flow)
	if err != nil {
		s.Malformed(fmt.Errorf("from %s: %w", flow.Remote, err))
		if m != nil {
			sipua.RefuseMalformed(s.Network, m, err)
		}
		return
	}
	if !s.shardOf(m.CallID).enqueue(m) {
		s.dropped.Add(1)
	}
}

// Dropped counts the datagrams that came while their loop was behind.
func (s *Side) Dropped() uint64 { return s.dropped.Load() }

func (s *Side) shardOf(callID string) *shard {
	return s.shards[sipua.Hash(callID)%uint64(len(s.shards))]
}

func (s *Side) shardOn(l *loop.Loop) *shard {
	for _, sh := range s.shards {
		if sh.loop == l {
			return sh
		}
	}
	return s.shards[0]
}

// newCallID returns one whose messages will come back to this shard.
func (sh *shard) newCallID() string {
	prefix := sipua.Token()
	for {
		if id := prefix + sipua.Token(); sh.shardOf(id) == sh {
			return id
		}
	}
}

// IsPeer reports whether some peer has this IP address.
func (s *Side) IsPeer(addr netip.Addr) bool { return len(s.peers.Load().byAddress[addr]) > 0 }

// A Census counts what the side holds.
type Census struct {
	Sessions, Transactions int
	Unsettled              bool // some neighbour is still waiting for us, or we for it
	Waiting                bool // we are, for the answer to a message
}

// Census must not be called from a loop.
func (s *Side) Census() (c Census) {
	for _, sh := range s.shards {
		sh.loop.Do(func() {
			c.Sessions += sh.agent.Sessions()
			c.Transactions += sh.agent.Transactions()
			c.Waiting = c.Waiting || sh.agent.Waiting()
			c.Unsettled = c.Unsettled || !sh.agent.Settled()
		})
	}
	return c
}

// agentLoop is a loop as sipua sees it.
type agentLoop struct{ loop *loop.Loop }

func (a agentLoop) After(d time.Duration, run func()) sipua.Timer { return a.loop.After(d, nil, run) }
func (a agentLoop) Post(run func())                               { a.loop.Post(nil, run) }
