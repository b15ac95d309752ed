// Package media relays voice between two RTP (RFC 3550) streams: a circuit's, which a TDM
// gateway sends to a fixed address, and the one negotiated on the SIP side. It converts between
// the two laws of G.711, between packet sizes, and between DTMF tones and telephone events
// (RFC 4733). It passes 64 kbit/s data and T.38 untouched, and plays tones and announcements.
//
// A call opens a [Port] for each side, tells each its far end with [Port.SetStream], and joins
// them, one direction at a time, with [Port.Hear]. SRTP, RTCP and latching are chosen for each
// [Stream].
package media

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

// ErrNoPorts is wrapped by the error of an [Relay.Allocate] that found no free port.
var ErrNoPorts = errors.New("no free RTP port")

// maxTries bounds the time that Allocate spends on ports that other programs hold.
const maxTries = 64

// ExpeditedForwarding is the usual [Options.DSCP] for voice.
const ExpeditedForwarding = 46

const maxDSCP = 63

// Options say where [Relay.Allocate] opens ports, and how all ports send.
type Options struct {
	Address             netip.Addr // one of this machine's
	FirstPort, LastPort uint16     // inclusive; RTP takes the even ones, and RTCP the one above
	DSCP                uint8      // marks every packet sent, unless it is 0
}

// A Relay owns ports and moves the packets between them. It is safe for concurrent use.
type Relay struct {
	options Options
	network network
	tones   *metronome // for what ports play and press
	reports agenda
	feeds   feeds
	closing sync.Once

	mu     sync.Mutex
	ports  map[*Port]struct{} // nil once closed
	fixed  map[uint16]bool    // the ports of the range that Open has taken
	free   []freePort         // those that are neither allocated nor spare, longest free first
	spares spares
}

type freePort struct {
	number uint16
	since  time.Time
}

// NewRelay starts a relay. It holds no port until one is asked for.
func NewRelay(o Options) (*Relay, error) {
	network, err := newNetwork()
	if err != nil {
		return nil, fmt.Errorf("start the RTP relay: %w", err)
	}
	return newRelay(o, network)
}

func newRelay(o Options, network network) (*Relay, error) {
	o.Address = o.Address.Unmap()
	if err := o.check(network); err != nil {
		network.close()
		return nil, err
	}
	first, last := o.evenPorts()
	r := &Relay{
		options: o,
		network: network,
		tones:   startMetronome(),
		ports:   map[*Port]struct{}{},
		fixed:   map[uint16]bool{},
		spares:  spares{byAddress: map[netip.AddrPort]*spare{}, budget: descriptorLimit() / 2},
	}
	for number := first; number <= last; number += 2 {
		r.free = append(r.free, freePort{number: uint16(number)})
	}
	return r, nil
}

func (o Options) evenPorts() (first, last int) {
	return (int(o.FirstPort) + 1) &^ 1, int(o.LastPort) &^ 1
}

func (o Options) check(network network) error {
	if first, last := o.evenPorts(); first == 0 || first > last {
		return fmt.Errorf("media ports %d-%d: the range must start above 0 and hold an even port, as 20000-29999 does",
			o.FirstPort, o.LastPort)
	}
	if !isUnicast(o.Address) {
		return fmt.Errorf("media address %s: peers are told to send to it, so name one address of this machine", o.Address)
	}
	if o.DSCP > maxDSCP {
		return fmt.Errorf("media DSCP %d is above %d: voice usually has %d", o.DSCP, maxDSCP, ExpeditedForwarding)
	}
	probe, err := network.listen(netip.AddrPortFrom(o.Address, 0), func(*workspace, []byte, netip.AddrPort) {})
	if isBindError(err) {
		return fmt.Errorf("media address %s is not this machine's; use the address of one of its interfaces: %w", o.Address, err)
	}
	if err != nil {
		return fmt.Errorf("media address %s: %w", o.Address, err)
	}
	defer probe.close()
	if o.DSCP == 0 {
		return nil
	}
	if err := probe.mark(o.DSCP); err != nil {
		return fmt.Errorf("media DSCP %d cannot be set on this system, so leave it at 0: %w", o.DSCP, err)
	}
	return nil
}

func isUnicast(a netip.Addr) bool {
	return a.IsValid() && !a.IsUnspecified() && !a.IsMulticast()
}

// Open opens a port at a fixed address, such as a circuit's, which need not be at the relay's
// own IP address. For port 0 the system picks one.
func (r *Relay) Open(local netip.AddrPort) (*Port, error) {
	if !local.IsValid() {
		return nil, errors.New("open an RTP port: no address was given")
	}
	local = unmap(local)
	r.mu.Lock()
	defer r.mu.Unlock()
	if s := r.spares.byAddress[local]; s.isIdle() && !s.allocated {
		return r.reuse(s), nil
	}
	return r.open(local, false)
}

// Allocate opens the even port of the range that has been free for longest, so that the last
// packets of one call are unlikely to meet the next. It skips those that [Relay.Open] has taken,
// and up to 64 that are held elsewhere. A port that [Port.Release] kept goes ahead of the others
// once it has been silent for 2 s.
func (r *Relay) Allocate() (*Port, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ports == nil {
		return nil, fmt.Errorf("allocate an RTP port: %w", net.ErrClosed)
	}
	if s := r.spares.oldest(); s != nil && (len(r.free) == 0 || time.Since(s.since) >= quarantine || s.since.Before(r.free[0].since)) {
		return r.reuse(s), nil
	}
	p, err := r.openFree()
	if s := r.spares.oldest(); err != nil && s != nil {
		return r.reuse(s), nil
	}
	return p, err
}

// openFree binds a port of the range. Here and in open, the caller holds the lock.
func (r *Relay) openFree() (*Port, error) {
	for left, tries := len(r.free), 0; left > 0 && tries < maxTries; left-- {
		next := r.free[0]
		if r.free = r.free[1:]; r.fixed[next.number] {
			r.free = append(r.free, next)
			continue
		}
		tries++
		port, err := r.open(netip.AddrPortFrom(r.options.Address, next.number), true)
		if err == nil {
			return port, nil
		}
		if r.free = append(r.free, next); !isAddressTaken(err) {
			return nil, err
		}
	}
	return nil, fmt.Errorf("%w in %d-%d at %s: widen the range, or move it away from other programs' ports",
		ErrNoPorts, r.options.FirstPort, r.options.LastPort, r.options.Address)
}

// inRange reports whether Allocate could give this address.
func (o Options) inRange(local netip.AddrPort) bool {
	return local.Addr() == o.Address && local.Port() >= o.FirstPort && local.Port() <= o.LastPort
}

func (r *Relay) newPort(allocated bool) *Port {
	return &Port{relay: r, allocated: allocated, out: newOutgoing()}
}

func (r *Relay) open(local netip.AddrPort, allocated bool) (*Port, error) {
	if r.ports == nil {
		return nil, fmt.Errorf("open RTP port %s: %w", local, net.ErrClosed)
	}
	p := r.newPort(allocated)
	socket, err := r.listen(local, p.receive)
	if err != nil {
		return nil, fmt.Errorf("open RTP port %s: %w", local, err)
	}
	p.socket = socket
	r.ports[p] = struct{}{}
	if !allocated && r.options.inRange(local) {
		r.fixed[local.Port()] = true
	}
	return p, nil
}

func (r *Relay) listen(local netip.AddrPort, receive receiver) (socket, error) {
	socket, err := r.network.listen(local, receive)
	for err != nil && r.makeRoom(local, err) {
		socket, err = r.network.listen(local, receive)
	}
	if err == nil && r.options.DSCP != 0 {
		_ = socket.mark(r.options.DSCP) // it worked when the relay started, and a call can do without
	}
	return socket, err
}

// listenForReports returns nil if the address cannot be had.
func (r *Relay) listenForReports(local netip.AddrPort, receive receiver) socket {
	r.mu.Lock()
	defer r.mu.Unlock()
	socket, _ := r.listen(local, receive)
	return socket
}

// release forgets a port, and closes its socket unless that is to be kept and can be. A fixed port
// within the range is never kept, since Allocate may need it.
func (r *Relay) release(p *Port, keep bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.ports, p)
	if !p.allocated && r.options.inRange(p.Local()) {
		delete(r.fixed, p.Local().Port())
	} else if keep && r.keep(p) {
		return
	}
	r.closeSocket(p.socket, p.allocated)
}

func (r *Relay) closeSocket(s socket, allocated bool) {
	delete(r.spares.byAddress, s.local())
	if s.close(); allocated {
		r.free = append(r.free, freePort{s.local().Port(), time.Now()})
	}
}

// Ports returns the number of ports that are open.
func (r *Relay) Ports() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.ports)
}

// Close closes every port, and returns once the relay's goroutines have ended.
func (r *Relay) Close() error {
	r.closing.Do(func() {
		r.mu.Lock()
		ports := slices.Collect(maps.Keys(r.ports))
		r.ports = nil
		r.discardAll()
		r.mu.Unlock()

		for _, p := range ports {
			p.Close()
		}
		r.tones.stop()
		r.reports.stop()
		r.network.close()
	})
	return nil
}
