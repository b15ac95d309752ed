package userspace

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"syscall"
	"time"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/packet"
)

// An attempt is a handshake that we began. The endpoint's lock guards it.
type attempt struct {
	route
	config Config
	ours   packet.Terms
	theirs packet.Offer // zero until the INIT ACK

	finished    chan struct{}
	association *Association
	err         error
}

// Dial opens an association. Local port 0 picks a free one.
func (e *Endpoint) Dial(ctx context.Context, local, remote netip.AddrPort, peerUDPPort uint16, c Config) (*Association, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	try, err := e.begin(route{ends{local, remote}, peerUDPPort}, c)
	if err != nil {
		return nil, err
	}
	err = e.persist(ctx, try)
	e.mu.Lock()
	defer e.mu.Unlock()
	e.finish(try, nil, err)
	return try.association, try.err
}

func (e *Endpoint) begin(to route, c Config) (try *attempt, err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if to.local, err = e.withPort(to.local); err != nil {
		return nil, err
	}
	if e.attempts[to.ends] != nil || e.associations[to.ends] != nil {
		return nil, fmt.Errorf("%v is connected to it already: %w", to.local, syscall.EADDRINUSE)
	}
	try = &attempt{route: to, config: c, ours: newTerms(c), finished: make(chan struct{})}
	e.attempts[to.ends] = try
	return try, nil
}

// persist repeats our latest step every second, until the attempt finishes or must be given up.
func (e *Endpoint) persist(ctx context.Context, try *attempt) error {
	for range try.config.MaxInitSends {
		e.mu.Lock()
		step := try.step()
		e.mu.Unlock()
		if err := e.write(try.route, step); err != nil {
			return err
		}
		select {
		case <-try.finished:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Second):
		}
	}
	return fmt.Errorf("no answer in %d s: %w", try.config.MaxInitSends, syscall.ETIMEDOUT)
}

// step returns the packet that the peer has yet to answer.
func (try *attempt) step() []byte {
	if try.theirs.Tag == 0 {
		return packet.Append(nil, try.header(0), packet.Offer{Terms: try.ours}.In(packet.Init))
	}
	return packet.Append(nil, try.header(try.theirs.Tag), packet.Chunk{Type: packet.CookieEcho, Value: try.theirs.Cookie})
}

// advance takes the peer's answer, and returns the association if that completes it.
func (e *Endpoint) advance(try *attempt, p packet.Packet) *Association {
	first, echoed := p.First(), try.theirs.Tag != 0
	if !verified(p.Tag, first, try.ours.Tag, try.theirs.Tag) {
		return nil
	}
	switch {
	case first.Type == packet.Abort:
		e.finish(try, nil, fmt.Errorf("%w: %v", syscall.ECONNREFUSED, first.Cause()))
	case first.Type == packet.InitAck && !echoed:
		theirs, err := packet.ParseOffer(slices.Clone(first.Value))
		if err != nil || theirs.Cookie == nil {
			e.finish(try, nil, errors.New("the peer's INIT ACK lacks a tag, streams, a window or a cookie"))
			return nil
		}
		try.theirs = theirs
		_ = e.write(try.route, try.step()) // persist repeats it, and reports a failure
	case first.Type == packet.CookieAck && echoed:
		a, err := e.establish(try.route, try.ours, try.theirs, try.config)
		e.finish(try, a, err)
	}
	return try.association
}

// finish settles an attempt, unless it is settled already.
func (e *Endpoint) finish(try *attempt, a *Association, err error) {
	if e.attempts[try.ends] == try {
		delete(e.attempts, try.ends)
		try.association, try.err = a, err
		close(try.finished)
	}
}
