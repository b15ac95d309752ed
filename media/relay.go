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
	free    chan uint16 // the range's unused ports, least recently used first; it can hold all
	tones   *metronome  // for what ports play and press
	reports *metronome  // for RTCP
	feeds   feeds
	closing sync.Once

	mu    sync.Mutex
	ports map[*Port]struct{} // nil once closed
	fixed map[uint16]bool    // the ports of the range that Open has taken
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
		free:    make(chan uint16, (last-first)/2+1),
		tones:   startMetronome(beatTime, (*Port).tick),
		reports: startMetronome(reportCheckTime, (*Port).reportIfDue),
		ports:   map[*Port]struct{}{},
		fixed:   map[uint16]bool{},
	}
	for number := first; number <= last; number += 2 {
		r.free <- uint16(number)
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
	return r.open(unmap(local), false)
}

// Allocate opens the even port of the range that has been free for longest, so that the last
// packets of one call are unlikely to meet the next. It skips those that [Relay.Open] has taken,
// and up to 64 that are held elsewhere.
func (r *Relay) Allocate() (*Port, error) {
	for seen, tries := 0, 0; seen < cap(r.free) && tries < maxTries; seen++ {
		number, ok := r.takeFree()
		if !ok {
			break
		}
		if r.isFixed(number) {
			r.free <- number
			continue
		}
		tries++
		port, err := r.open(netip.AddrPortFrom(r.options.Address, number), true)
		if err == nil {
			return port, nil
		}
		r.free <- number
		if !isAddressTaken(err) {
			return nil, err
		}
	}
	return nil, fmt.Errorf("%w in %d-%d at %s: widen the range, or move it away from other programs' ports",
		ErrNoPorts, r.options.FirstPort, r.options.LastPort, r.options.Address)
}

func (r *Relay) isFixed(number uint16) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.fixed[number]
}

// inRange reports whether Allocate could give this address.
func (o Options) inRange(local netip.AddrPort) bool {
	return local.Addr() == o.Address && local.Port() >= o.FirstPort && local.Port() <= o.LastPort
}

func (r *Relay) takeFree() (number uint16, ok bool) {
	select {
	case number = <-r.free:
		return number, true
	default:
		return 0, false
	}
}

func (r *Relay) open(local netip.AddrPort, allocated bool) (*Port, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ports == nil {
		return nil, fmt.Errorf("open RTP port %s: %w", local, net.ErrClosed)
	}
	p := &Port{relay: r, allocated: allocated, out: newOutgoing()}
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
	if err == nil && r.options.DSCP != 0 {
		_ = socket.mark(r.options.DSCP) // it worked when the relay started, and a call can do without
	}
	return socket, err
}

// release forgets a port whose socket is closed.
func (r *Relay) release(p *Port) {
	if p.allocated {
		r.free <- p.Local().Port()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.ports, p)
	if !p.allocated && r.options.inRange(p.Local()) {
		delete(r.fixed, p.Local().Port())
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
