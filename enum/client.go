package enum

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/miekg/dns"
)

// penalty is how long a server that did not answer is asked last.
const penalty = 30 * time.Second

var errNoServers = errors.New("no DNS server is configured")

// A client asks the servers for a name's rules.
type client struct {
	servers []netip.AddrPort
	trace   func(sent bool, local, remote netip.AddrPort, message []byte)
	dial    func(ctx context.Context, network, address string) (net.Conn, error)

	mu       sync.Mutex
	suspects map[netip.AddrPort]time.Time // when each server that failed gets another chance
}

func newClient(servers []netip.AddrPort, trace func(bool, netip.AddrPort, netip.AddrPort, []byte)) *client {
	return &client{
		servers:  slices.Clone(servers),
		trace:    trace,
		dial:     new(net.Dialer).DialContext,
		suspects: map[netip.AddrPort]time.Time{},
	}
}

// ask returns the first answer, be it a miss. Otherwise its error is the last server's.
func (c *client) ask(ctx context.Context, name string, deadline time.Time) (answer, error) {
	if _, ok := dns.IsDomainName(name); !ok {
		return answer{}, fmt.Errorf("%q is not a domain name: check the suffixes", name)
	}
	if len(c.servers) == 0 {
		return answer{}, errNoServers
	}
	failure := errTimeout
	for i, server := range c.ranked() {
		now := time.Now()
		if ctx.Err() != nil || !now.Before(deadline) {
			break
		}
		a, err := c.askServer(ctx, server, name, share(now, deadline, len(c.servers)-i))
		if err == nil {
			return a, nil
		}
		failure = fmt.Errorf("DNS server %v: %w", server, err)
	}
	return answer{}, failure
}

func (c *client) askServer(ctx context.Context, server netip.AddrPort, name string, deadline time.Time) (answer, error) {
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	question := new(dns.Msg).SetQuestion(name, dns.TypeNAPTR).SetEdns0(udpSize, false)
	reply, err := c.exchange(ctx, udp, server, question)
	if err == nil && reply.Rcode == dns.RcodeFormatError { // the server predates EDNS0
		question = new(dns.Msg).SetQuestion(name, dns.TypeNAPTR)
		reply, err = c.exchange(ctx, udp, server, question)
	}
	c.note(server, err == nil)
	if err == nil && reply.Truncated {
		reply, err = c.exchange(ctx, tcp, server, question)
	}
	if err != nil {
		return answer{}, err
	}
	return readAnswer(name, reply)
}

// ranked returns the servers with the suspects last. When a suspect's time is up one query tries
// it in its usual place, and the rest keep away until it has answered.
func (c *client) ranked() []netip.AddrPort {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	var front, back []netip.AddrPort
	for _, server := range c.servers {
		until, suspect := c.suspects[server]
		if suspect && now.Before(until) {
			back = append(back, server)
			continue
		}
		if suspect {
			c.suspects[server] = now.Add(penalty)
		}
		front = append(front, server)
	}
	return append(front, back...)
}

func (c *client) note(server netip.AddrPort, answered bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if answered {
		delete(c.suspects, server)
	} else {
		c.suspects[server] = time.Now().Add(penalty)
	}
}
