package enum

import (
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	number = "+441632960001"
	owner  = "1.0.0.0.6.9.2.3.6.1.4.4.e164.arpa."
	soa    = "e164.arpa. 300 SOA ns.example. admin.example. 1 1 1 1 120"
)

// sipRecord is a zone file's line that sends every number to one user.
func sipRecord(name, user string) string {
	return fmt.Sprintf(`%s 60 NAPTR 100 10 "u" "E2U+sip" "!^.*$!sip:%s@example.com!" .`, name, user)
}

func records(lines ...string) (parsed []dns.RR) {
	for _, line := range lines {
		record, err := dns.NewRR(line)
		if err != nil {
			panic(err)
		}
		parsed = append(parsed, record)
	}
	return parsed
}

func pack(m *dns.Msg) []byte {
	wire, err := m.Pack()
	if err != nil {
		panic(err)
	}
	return wire
}

func replyWith(q *dns.Msg, lines ...string) *dns.Msg {
	reply := new(dns.Msg).SetReply(q)
	reply.Answer = records(lines...)
	return reply
}

// A server returns the messages that it sends for a question. A nil server refuses its port.
type server func(over network, q *dns.Msg) [][]byte

func silent(network, *dns.Msg) [][]byte { return nil }

// replying makes a server that sends one message.
func replying(reply func(q *dns.Msg) *dns.Msg) server {
	return func(_ network, q *dns.Msg) [][]byte { return [][]byte{pack(reply(q))} }
}

func failing(rcode int) server {
	return replying(func(q *dns.Msg) *dns.Msg { return new(dns.Msg).SetRcode(q, rcode) })
}

// zone answers with the records that the name owns, or else with NXDOMAIN.
func zone(lines ...string) server {
	return replying(func(q *dns.Msg) *dns.Msg {
		reply := replyWith(q, lines...)
		reply.Answer = slices.DeleteFunc(reply.Answer, func(r dns.RR) bool {
			return !strings.EqualFold(r.Header().Name, q.Question[0].Name)
		})
		if len(reply.Answer) == 0 {
			reply.Rcode, reply.Ns = dns.RcodeNameError, records(soa)
		}
		return reply
	})
}

// everyone has a record for any name.
var everyone = replying(func(q *dns.Msg) *dns.Msg { return replyWith(q, sipRecord(q.Question[0].Name, "anyone")) })

func slow(delay time.Duration, s server) server {
	return func(over network, q *dns.Msg) [][]byte {
		time.Sleep(delay)
		return s(over, q)
	}
}

// A lab is a resolver whose servers are in memory, for tests in virtual time.
type lab struct {
	*Resolver
	t       *testing.T
	servers []server
	serving sync.WaitGroup

	mu    sync.Mutex
	asked []int // how many questions each server has had
}

func newLab(t *testing.T, o Options, servers ...server) *lab {
	for i := range servers {
		o.Servers = append(o.Servers, netip.AddrPortFrom(netip.MustParseAddr("192.0.2.1"), uint16(i)))
	}
	l := &lab{Resolver: NewResolver(o), t: t, servers: servers, asked: make([]int, len(servers))}
	l.client.dial = l.dial
	t.Cleanup(func() {
		l.Close()
		l.serving.Wait()
	})
	return l
}

func (l *lab) dial(_ context.Context, over, address string) (net.Conn, error) {
	i := int(netip.MustParseAddrPort(address).Port())
	if l.servers[i] == nil {
		return nil, syscall.ECONNREFUSED
	}
	near, far := net.Pipe()
	l.serving.Go(func() { l.serve(i, network(over), far) })
	return near, nil
}

func (l *lab) serve(i int, over network, conn net.Conn) {
	for {
		wire := make([]byte, 512)
		n, err := conn.Read(wire)
		if err != nil {
			return
		}
		if wire = wire[:n]; over == tcp {
			wire = wire[2:]
		}
		q := new(dns.Msg)
		if err := q.Unpack(wire); err != nil {
			l.t.Error(err)
		}
		l.mu.Lock()
		l.asked[i]++
		l.mu.Unlock()
		l.serving.Go(func() {
			for _, reply := range l.servers[i](over, q) {
				if over == tcp {
					reply = append(binary.BigEndian.AppendUint16(nil, uint16(len(reply))), reply...)
				}
				_, _ = conn.Write(reply)
			}
		})
	}
}

func (l *lab) questions(want ...int) {
	l.t.Helper()
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	if !slices.Equal(l.asked, want) {
		l.t.Errorf("the servers have had %v questions, want %v", l.asked, want)
	}
}

type result struct {
	targets []Target
	err     error
	took    time.Duration
}

func begin(r *Resolver, e164 string) <-chan result {
	results, began := make(chan result, 1), time.Now()
	r.Lookup(e164, func(targets []Target, err error) {
		results <- result{targets, err, time.Since(began)}
		close(results) // so that a second call panics
	})
	return results
}

// finds looks a number up, and checks the users of its SIP targets and how long that took.
func (l *lab) finds(e164 string, took time.Duration, users ...string) {
	l.t.Helper()
	got := <-begin(l.Resolver, e164)
	if got.err != nil || !slices.Equal(got.targets, sipTargets(users...)) || got.took != took {
		l.t.Errorf("%s: got %v, %v after %v; want %v after %v", e164, got.targets, got.err, got.took, users, took)
	}
}

func (l *lab) fails(e164 string, took time.Duration, why string) {
	l.t.Helper()
	got := <-begin(l.Resolver, e164)
	if got.err == nil || !strings.Contains(got.err.Error(), why) || got.targets != nil || got.took != took {
		l.t.Errorf("%s: got %v, %v after %v; want %q after %v", e164, got.targets, got.err, got.took, why, took)
	}
}

func sipTargets(users ...string) (targets []Target) {
	for _, user := range users {
		targets = append(targets, Target{"sip:" + user + "@example.com", SIP})
	}
	return targets
}

func nth(i int) string { return fmt.Sprintf("+4416329%05d", i) }

// virtual runs a subtest in virtual time.
func virtual(t *testing.T, name string, f func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { synctest.Test(t, f) })
}
