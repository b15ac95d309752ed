package sipua

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
)

const (
	maxMessage   = 65535
	socketBuffer = 4 << 20
)

// A Listener is an address on which SIP is taken.
type Listener struct {
	Protocol Protocol
	Address  netip.AddrPort
}

// SocketOptions configure Sockets.
type SocketOptions struct {
	Listeners []Listener
	// Receive takes each message, in the order of its flow. Data is valid during the call.
	Receive func(flow Flow, data []byte)
	// Known says whether an address is a neighbour's. Strangers get few connections.
	Known func(netip.Addr) bool
	// Adopt, if set, may take over a UDP socket. It returns nil if it does not.
	Adopt func(*net.UDPConn) DatagramSocket
	// Insecure is told why a TLS handshake failed.
	Insecure func(error)
	TLS      TLSOptions
	// DNSServers stand in for the system's.
	DNSServers []netip.AddrPort
	// Resolved, unless it is nil, is told how each look-up went, and how to repeat it.
	Resolved func(err error, again func() error)
}

// Sockets is the Network of UDP, TCP and TLS.
type Sockets struct {
	opts SocketOptions
	ctx  context.Context
	stop context.CancelFunc
	wg   sync.WaitGroup

	listeners []Listener // as bound
	datagrams map[netip.AddrPort]DatagramSocket
	acceptors map[*net.TCPListener]Protocol
	security  atomic.Pointer[security]
	addresses *cache[string, netip.Addr]
	services  *cache[Hop, Service]

	mu        sync.Mutex
	streams   map[streamKey]*stream
	strangers int
}

// Listen binds every listener. Nothing is read until Serve.
func Listen(opts SocketOptions) (*Sockets, error) {
	s := &Sockets{
		opts: opts, streams: map[streamKey]*stream{},
		datagrams: map[netip.AddrPort]DatagramSocket{}, acceptors: map[*net.TCPListener]Protocol{},
	}
	s.SetTLS(opts.TLS)
	s.ctx, s.stop = context.WithCancel(context.Background())
	names := newResolver(opts)
	s.addresses, s.services = newCache(s, names.addresses), newCache(s, names.services)
	for _, l := range opts.Listeners {
		bound, err := s.bind(l)
		if err != nil {
			s.Close()
			return nil, fmt.Errorf("SIP cannot listen on %s %s: %w", l.Protocol, l.Address, err)
		}
		s.listeners = append(s.listeners, Listener{l.Protocol, bound})
	}
	return s, nil
}

func (s *Sockets) bind(l Listener) (netip.AddrPort, error) {
	family := "6"
	if l.Address.Addr().Is4() {
		family = "4"
	}
	if l.Protocol != UDP {
		acceptor, err := net.ListenTCP("tcp"+family, net.TCPAddrFromAddrPort(l.Address))
		if err != nil {
			return netip.AddrPort{}, err
		}
		s.acceptors[acceptor] = l.Protocol
		return addrPort(acceptor.Addr()), nil
	}
	conn, err := net.ListenUDP("udp"+family, net.UDPAddrFromAddrPort(l.Address))
	if err != nil {
		return netip.AddrPort{}, err
	}
	// The system may grant less; that only makes bursts likelier to be repeated.
	_ = conn.SetReadBuffer(socketBuffer)
	_ = conn.SetWriteBuffer(socketBuffer)
	bound := addrPort(conn.LocalAddr())
	if s.opts.Adopt != nil {
		s.datagrams[bound] = s.opts.Adopt(conn)
	}
	if s.datagrams[bound] == nil {
		s.datagrams[bound] = &plainSocket{conn: conn}
	}
	return bound, nil
}

func addrPort(addr net.Addr) netip.AddrPort {
	ap := addr.(interface{ AddrPort() netip.AddrPort }).AddrPort()
	return netip.AddrPortFrom(ap.Addr().Unmap(), ap.Port())
}

// Listeners returns the addresses as bound.
func (s *Sockets) Listeners() []Listener { return s.listeners }

// Serve starts reading.
func (s *Sockets) Serve() error {
	for local, socket := range s.datagrams {
		err := socket.Serve(func(remote netip.AddrPort, data []byte) {
			// Phones keep their NAT open with datagrams of line ends or zeros.
			if slices.ContainsFunc(data, func(c byte) bool { return c > ' ' }) {
				s.opts.Receive(Flow{Protocol: UDP, Local: local, Remote: remote}, data)
			}
		})
		if err != nil {
			return fmt.Errorf("SIP cannot read from UDP %s: %w", local, err)
		}
	}
	for acceptor, protocol := range s.acceptors {
		s.wg.Go(func() { s.accept(acceptor, protocol) })
	}
	return nil
}

// Flow picks the first listener of the protocol and the address family. A loopback listener is
// passed over for an address that it cannot reach.
func (s *Sockets) Flow(p Protocol, remote netip.AddrPort) (Flow, bool) {
	for _, l := range s.listeners {
		local := l.Address.Addr()
		if l.Protocol == p && local.Is4() == remote.Addr().Is4() && (remote.Addr().IsLoopback() || !local.IsLoopback()) {
			return Flow{Protocol: p, Local: l.Address, Remote: remote, Redial: remote}, true
		}
	}
	return Flow{}, false
}

// Send implements Network.
func (s *Sockets) Send(flow Flow, data []byte, failed func()) {
	if flow.Protocol != UDP {
		s.sendOnStream(flow, outgoing{data, failed})
	} else if socket := s.datagrams[flow.Local]; socket != nil {
		socket.Send(data, flow.Remote, failed)
	} else if failed != nil {
		failed()
	}
}

// spawn starts a goroutine, unless the sockets are closed.
func (s *Sockets) spawn(run func()) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() != nil {
		return false
	}
	s.wg.Go(run)
	return true
}

// Close closes every socket, and waits for their goroutines.
func (s *Sockets) Close() {
	// Goroutines are started under the lock, so none starts during the wait.
	s.mu.Lock()
	s.stop()
	s.mu.Unlock()
	for _, socket := range s.datagrams {
		socket.Close()
	}
	for acceptor := range s.acceptors {
		acceptor.Close()
	}
	s.wg.Wait()
}
