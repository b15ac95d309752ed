package userspace

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	pion "github.com/pion/sctp"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/packet"
)

// Why an association ended, other than io.EOF for a shutdown and net.ErrClosed for Close.
var (
	ErrAborted   = errors.New("the peer aborted the association")
	ErrRestarted = errors.New("the peer restarted")
	ErrSilent    = errors.New("the peer stopped answering")
	ErrViolation = errors.New("the peer broke SCTP's rules")
)

// sendBuffer is how many octets may wait for the peer's acknowledgement before Send blocks.
const sendBuffer = 256 << 10

// An Association is an open connection to one peer.
type Association struct {
	endpoint *Endpoint
	ends     ends
	udpPort  atomic.Uint32 // follows the peer, which a NAT may move
	config   Config
	serial   serial
	ours     packet.Terms
	theirs   packet.Offer

	engine   *pion.Association
	pipe     *pipe
	inbox    *inbox
	outbound map[uint16]*pion.Stream

	writing    sync.Mutex // so that no packet follows an ABORT
	flight     flight
	unanswered atomic.Int32    // heartbeats
	life       context.Context // its cause is why the association ended
	end        context.CancelCauseFunc
	released   chan struct{}
	closed     atomic.Bool
}

// establish starts an association whose handshake is done. It needs the endpoint's lock.
func (e *Endpoint) establish(to route, ours packet.Terms, theirs packet.Offer, c Config) (*Association, error) {
	a := &Association{
		endpoint: e, ends: to.ends, config: c, serial: serial(unguessable()), ours: ours, theirs: theirs,
		outbound: map[uint16]*pion.Stream{}, released: make(chan struct{}),
	}
	a.udpPort.Store(uint32(to.udpPort))
	a.flight.next = ours.TSN
	a.life, a.end = context.WithCancelCause(context.Background())
	if err := a.startEngine(); err != nil {
		a.end(err)
		return nil, err
	}
	e.associations[a.ends] = a
	go a.watch()
	return a, nil
}

// watch probes the peer for as long as the association lives, since pion never gives up on one,
// and then frees it.
func (a *Association) watch() {
	defer a.release()
	ticker := time.NewTicker(a.config.Heartbeat)
	defer ticker.Stop()
	for {
		select {
		case <-a.life.Done():
			return
		case now := <-ticker.C:
			if int(a.unanswered.Add(1)) > a.config.MaxUnanswered {
				a.abort(ErrSilent, packet.Chunk{Type: packet.Abort})
				return
			}
			a.send(packet.NewHeartbeat(binary.BigEndian.AppendUint64(nil, uint64(now.UnixNano()))))
		}
	}
}

func (a *Association) release() {
	e := a.endpoint
	e.mu.Lock()
	if e.associations[a.ends] == a {
		delete(e.associations, a.ends)
	}
	e.mu.Unlock()
	a.engine.Close()
	close(a.released)
}

func (a *Association) route() route { return route{a.ends, uint16(a.udpPort.Load())} }

func (a *Association) send(c packet.Chunk) {
	a.write(packet.Append(nil, a.ends.header(a.theirs.Tag), c))
}

// write sends a packet, unless the association has ended. To SCTP a failure is one more lost packet.
func (a *Association) write(b []byte) {
	a.writing.Lock()
	defer a.writing.Unlock()
	if a.life.Err() == nil {
		_ = a.endpoint.write(a.route(), b)
	}
}

// abort ends the association and tells the peer, unless it has ended already.
func (a *Association) abort(reason error, farewell packet.Chunk) {
	a.writing.Lock()
	defer a.writing.Unlock()
	if a.life.Err() == nil {
		a.end(reason)
		a.endpoint.send(a.route(), a.theirs.Tag, farewell)
	}
}

// violated aborts over something that the peer should not have sent.
func (a *Association) violated(what string) {
	a.abort(fmt.Errorf("%w: %s", ErrViolation, what), packet.ProtocolViolation.In(packet.Abort, []byte(what)))
}

// reason says why the association carries no more.
func (a *Association) reason() error {
	if a.closed.Load() {
		return net.ErrClosed
	}
	return context.Cause(a.life)
}

// LocalAddr returns our address and SCTP port.
func (a *Association) LocalAddr() netip.AddrPort { return a.ends.local }

// RemoteAddr returns the peer's address and SCTP port.
func (a *Association) RemoteAddr() netip.AddrPort { return a.ends.remote }

// Streams returns how many outbound streams both ends agreed on.
func (a *Association) Streams() int { return int(min(a.ours.Outbound, a.theirs.Inbound)) }

// Send queues a copy of a message, and blocks while the buffer is full. One goroutine may call it.
func (a *Association) Send(stream uint16, data []byte) error {
	if int(stream) >= a.Streams() {
		// Pion would send it, and the peer would acknowledge and discard it.
		return fmt.Errorf("stream %d does not exist: the highest is %d", stream, a.Streams()-1)
	}
	for a.life.Err() == nil && a.engine.BufferedAmount() >= sendBuffer {
		select {
		case <-a.pipe.progress:
		case <-a.life.Done():
		}
	}
	if err := a.reason(); err != nil {
		return err
	}
	if err := a.enqueue(stream, data); err != nil {
		return cmp.Or(a.reason(), fmt.Errorf("the peer is shutting the association down: %w", err))
	}
	return nil
}

func (a *Association) enqueue(stream uint16, data []byte) (err error) {
	ppid := pion.PayloadProtocolIdentifier(a.config.PPID)
	if a.outbound[stream] == nil {
		if a.outbound[stream], err = a.engine.OpenStream(stream, ppid); err != nil {
			return err
		}
	}
	_, err = a.outbound[stream].WriteSCTP(data, ppid)
	return err
}

// Receive waits for a message, which is valid until the next call. What arrived before the
// association ended is still delivered. One goroutine may call it.
func (a *Association) Receive() (stream uint16, data []byte, err error) {
	if !a.closed.Load() {
		if stream, data, err = a.inbox.next(); err == nil {
			return stream, data, nil
		}
		a.violated(err.Error()) // does nothing if the inbox ran dry because the association ended
	}
	return 0, nil, a.reason()
}

// Close shuts the association down, or aborts it if that takes too long.
func (a *Association) Close() {
	a.closed.Store(true)
	ctx, cancel := context.WithTimeout(a.life, a.config.CloseTimeout)
	defer cancel()
	_ = a.engine.Shutdown(ctx) // fails at once if a shutdown is under way, which is as good
	<-ctx.Done()
	a.Abort()
}

// Abort ends the association at once.
func (a *Association) Abort() {
	a.closed.Store(true)
	a.abort(net.ErrClosed, packet.UserAbort.In(packet.Abort, nil))
	<-a.released
}
