package enum

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/miekg/dns"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

const (
	// maxConnections bounds a server's TCP clients. A further one is closed at once.
	maxConnections = 128
	// idleTime is how long a TCP client may take over a question and its answer.
	idleTime = 10 * time.Second
)

// A Zone is what a Server answers from. Its methods must not block, and are called from several
// goroutines at once.
type Zone interface {
	// Find gives the targets of a number such as +441632960001, best first. A number that has none
	// may still exist, as one does that is the start of others. An error is answered with SERVFAIL.
	Find(e164 string) (targets []Target, exists bool, err error)
	// Serial changes whenever the zone does.
	Serial() uint32
}

// ServerOptions describe a server.
type ServerOptions struct {
	// Listen is bound for both UDP and TCP. Port 0 is any free one.
	Listen netip.AddrPort
	// Suffix is the zone's name, which may start with digits, as 4.4.e164.arpa does. The default is
	// e164.arpa.
	Suffix string
	// TTL is how long an answer may be cached, and the lack of one.
	TTL time.Duration
	// Allow says who may ask. Others get REFUSED over UDP, and no connection over TCP. The default is
	// loopback alone.
	Allow []netip.Prefix
}

// A Server is the authoritative name server of one zone.
type Server struct {
	authority
	allow   []netip.Prefix
	udp     *net.UDPConn
	tcp     *net.TCPListener
	running sync.WaitGroup

	mu          sync.Mutex
	connections map[net.Conn]struct{} // nil once closed
}

// Serve starts a server, which must be closed.
func Serve(zone Zone, o ServerOptions) (*Server, error) {
	s := &Server{authority: newAuthority(zone, o), allow: slices.Clone(o.Allow), connections: map[net.Conn]struct{}{}}
	if _, ok := dns.IsDomainName(s.apex); !ok || s.apex == "." {
		return nil, fmt.Errorf("enum: suffix %q is not a domain name: give one like e164.example.net", o.Suffix)
	}
	err := s.bind(o.Listen)
	for tries := 0; err != nil && o.Listen.Port() == 0 && tries < 8; tries++ {
		err = s.bind(o.Listen) // the port that TCP chose was taken for UDP
	}
	if err != nil {
		return nil, fmt.Errorf("enum: cannot listen on %s: %w", o.Listen, err)
	}
	for range runtime.GOMAXPROCS(0) {
		s.running.Go(s.serveDatagrams)
	}
	s.running.Go(s.accept)
	return s, nil
}

func (s *Server) bind(address netip.AddrPort) (err error) {
	if !address.IsValid() {
		return errors.New("give an IP address and a port")
	}
	if s.tcp, err = net.ListenTCP("tcp", net.TCPAddrFromAddrPort(address)); err != nil {
		return err
	}
	if s.udp, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(address.Addr(), s.Addr().Port()))); err != nil {
		s.tcp.Close()
		return err
	}
	if address.Addr().IsUnspecified() {
		// An answer must leave from the address that was asked. Only the socket's own family succeeds.
		_ = ipv4.NewPacketConn(s.udp).SetControlMessage(ipv4.FlagDst, true)
		_ = ipv6.NewPacketConn(s.udp).SetControlMessage(ipv6.FlagDst, true)
	}
	return nil
}

// Addr is where the server listens, as it was bound.
func (s *Server) Addr() netip.AddrPort { return addressOf(s.tcp.Addr()) }

func addressOf(a net.Addr) netip.AddrPort {
	if ip, ok := a.(interface{ AddrPort() netip.AddrPort }); ok {
		return netip.AddrPortFrom(ip.AddrPort().Addr().Unmap(), ip.AddrPort().Port())
	}
	return netip.AddrPort{}
}

// Close stops the server, and leaves no goroutine.
func (s *Server) Close() {
	s.udp.Close()
	s.tcp.Close()
	s.mu.Lock()
	for conn := range s.connections {
		conn.Close()
	}
	s.connections = nil
	s.mu.Unlock()
	s.running.Wait()
}

func (s *Server) allows(client net.Addr) bool {
	ip := addressOf(client).Addr().WithZone("")
	if len(s.allow) == 0 {
		return ip.IsLoopback()
	}
	return slices.ContainsFunc(s.allow, func(p netip.Prefix) bool { return p.Contains(ip) })
}

func (s *Server) serveDatagrams() {
	query := make([]byte, dns.DefaultMsgSize)
	for {
		n, session, err := dns.ReadFromSessionUDP(s.udp, query)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			continue
		}
		if reply := s.respond(query[:n], s.allows(session.RemoteAddr()), false); reply != nil {
			_, _ = dns.WriteToSessionUDP(s.udp, reply, session) // the client will ask again
		}
	}
}

func (s *Server) accept() {
	for {
		switch conn, err := s.tcp.Accept(); {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(100 * time.Millisecond) // there may be no descriptor left
		case s.allows(conn.RemoteAddr()) && s.admit(conn):
			s.running.Go(func() { s.serveStream(conn) })
		default:
			conn.Close()
		}
	}
}

func (s *Server) admit(conn net.Conn) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.connections == nil || len(s.connections) == maxConnections {
		return false
	}
	s.connections[conn] = struct{}{}
	return true
}

func (s *Server) serveStream(conn net.Conn) {
	framed := dns.Conn{Conn: conn}
	for conn.SetDeadline(time.Now().Add(idleTime)) == nil {
		query, err := framed.ReadMsgHeader(nil)
		if err != nil {
			break
		}
		reply := s.respond(query, true, true)
		if reply == nil {
			break
		}
		if _, err := framed.Write(reply); err != nil {
			break
		}
	}
	conn.Close()
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.connections, conn)
}
