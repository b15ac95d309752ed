package sipua

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"
)

func flowTo(address string) Flow {
	return Flow{Protocol: TCP, Local: ours, Remote: netip.MustParseAddrPort(address)}
}

func TestFailover(t *testing.T) {
	l := newLab(t, TCP)
	silent := l.dial(flowTo("192.0.2.3:1"), flowTo("192.0.2.4:1"), flowTo("192.0.2.5:1"), flowTo("192.0.2.6:1"))
	l.wait(failoverWait)
	l.expect("INVITE").failed()
	l.wait(0)
	l.reply(l.expect("INVITE"), Unavailable, "a")
	l.expect("ACK")
	invite := l.expect("INVITE")
	l.goesTo(invite, "TCP 192.0.2.5:1")

	// The first wakes up, and is not wanted.
	l.reply(silent, Ringing, "late")
	l.reply(l.expect("CANCEL"), OK, "late")
	l.reply(silent, OK, "late")
	l.expect("ACK")
	l.reply(l.expect("BYE"), OK, "")

	l.reply(invite, Ringing, "b")
	l.reply(invite, Unavailable, "b")
	l.expect("ACK")
	l.hears("180", "ended by 503")
	l.assertIdle()
}

func TestNoFailoverAfterHangup(t *testing.T) {
	l := newLab(t, TCP)
	l.dial(flowTo("192.0.2.3:1"))
	l.session.Hangup(Content{})
	l.wait(patience)
	l.assertIdle()
}

func TestServicesAreDrawnByPriorityAndWeight(t *testing.T) {
	const draws = 8000
	first := map[string]int{}
	for range draws {
		drawn := draw([]Service{{Host: "last", Priority: 2, Weight: 999}, {Host: "light", Weight: 1}, {Host: "heavy", Weight: 3}})
		if first[drawn[0].Host]++; drawn[2].Host != "last" {
			t.Fatalf("got %v", drawn)
		}
	}
	if share := float64(first["heavy"]) / draws; share < 0.7 || share > 0.8 { // ten standard deviations
		t.Errorf("got %v", first)
	}
}

func TestMergedRequestsAndSpirals(t *testing.T) {
	l := newLab(t, UDP)
	l.offer()
	l.receive(theirRequest(INVITE, 1, "twin", ""))
	l.expect("482")
	l.receive(theirRequest(INVITE, 1, "routed", "", "Route: <sip:token@192.0.2.1;lr>"))
	l.expect("100")
	l.receive(strings.Replace(theirRequest(INVITE, 1, "retargeted", ""), "sip:100@", "sip:101@", 1))
	l.expect("100")
}

func TestDialogStaysWithItsServerAndWithTLS(t *testing.T) {
	l := newLab(t, UDP)
	l.services = map[string][]Service{"pool.example": {{UDP, "a", 5060, 1, 1}, {UDP, "b", 5060, 2, 1}}}
	l.hosts = map[string][]netip.Addr{"a": {netip.MustParseAddr("192.0.2.9")}, "b": {theirs.Addr()}}
	l.establish("Contact: <sip:pool.example>")
	l.wait(0)
	l.session.Hangup(Content{})
	l.goesTo(l.expect("BYE"), "UDP 192.0.2.2:5060")

	l = newLab(t, TLS)
	l.establish("Contact: <sip:192.0.2.9;transport=udp>")
	l.session.Hangup(Content{})
	l.goesTo(l.expect("BYE"), "TLS 192.0.2.2:5060")
}

func TestCache(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, err := Listen(SocketOptions{})
		check(t, err)
		defer s.Close()
		var questions, found, missed atomic.Int32
		dead := false
		c := newCache(s, func(ctx context.Context, _ string) ([]int, time.Duration, error) {
			if questions.Add(1); dead {
				<-ctx.Done()
				return nil, 0, errors.New("silence")
			}
			time.Sleep(time.Second)
			return []int{1}, time.Minute, nil
		})
		expect := func(when string, want [3]int32, names ...string) {
			for _, name := range names {
				c.get(name, func(values []int) { map[bool]*atomic.Int32{true: &found, false: &missed}[len(values) > 0].Add(1) })
			}
			s.wg.Wait()
			if got := [3]int32{questions.Swap(0), found.Swap(0), missed.Swap(0)}; got != want {
				t.Errorf("%s: questions, found and missed are %v; want %v", when, got, want)
			}
		}
		expect("together", [3]int32{1, 2, 0}, "a", "a")
		expect("cached", [3]int32{0, 1, 0}, "a")
		time.Sleep(time.Minute)
		dead = true
		expect("expired, with a dead server", [3]int32{1, 1, 0}, "a")
		var many []string
		for i := range maxLookups + 1 {
			many = append(many, strconv.Itoa(i))
		}
		expect("too many", [3]int32{maxLookups, 0, maxLookups + 1}, many...)
		expect("a cached miss", [3]int32{0, 0, 1}, "0")

		for i := range 2 * maxAnswers {
			expect("a flood of names", [3]int32{1, 0, 1}, "flood"+strconv.Itoa(i))
		}
		var atOnce []int
		if c.get("a", func(values []int) { atOnce = values }); len(atOnce) == 0 {
			t.Error("the last answer does not stand at once while the server is known to be dead")
		}
		expect("behind that answer", [3]int32{1, 0, 0})
	})
}

const zone = `
naptr.test.           60 NAPTR 10 1 "s" "SIPS+D2T" "" _sips._tcp.naptr.test.
naptr.test.           60 NAPTR 30 1 "s" "SIP+D2U"  "" _sip._udp.naptr.test.
naptr.test.           60 NAPTR 20 1 "S" "sip+d2t"  "" pool.test.
pool.test.            60 SRV 1 2 5070 a.test.
_sip._udp.naptr.test. 60 SRV 3 4 5080 b.test.
_sip._udp.tcp.test.   60 SRV 0 0 0 .
_sip._tcp.tcp.test.   60 SRV 0 0 5090 a.test.
a.test.               60 A 192.0.2.7
a.test.               60 AAAA 2001:db8::7
`

func serveZone(t *testing.T) netip.AddrPort {
	conn, err := net.ListenPacket("udp", loopback.String())
	check(t, err)
	started := make(chan bool)
	server := &dns.Server{PacketConn: conn, NotifyStartedFunc: func() { close(started) }}
	server.Handler = dns.HandlerFunc(func(w dns.ResponseWriter, question *dns.Msg) {
		answer, q := new(dns.Msg).SetReply(question), question.Question[0]
		for line := range strings.Lines(zone) {
			if record, _ := dns.NewRR(line); record != nil && record.Header().Name == q.Name && record.Header().Rrtype == q.Qtype {
				answer.Answer = append(answer.Answer, record)
			}
		}
		_ = w.WriteMsg(answer)
	})
	go func() { _ = server.ActivateAndServe() }()
	<-started
	t.Cleanup(func() { check(t, server.Shutdown()) })
	return addrPort(conn.LocalAddr())
}

func TestDiscovery(t *testing.T) {
	s, err := Listen(SocketOptions{Listeners: []Listener{{UDP, loopback}, {TCP, loopback}}, DNSServers: []netip.AddrPort{serveZone(t)}})
	check(t, err)
	defer s.Close()
	got := make(chan string, 1)
	for hop, want := range map[Hop]string{
		{Host: "naptr.test"}:                 "[{TCP a.test 5070 1 2}]",
		{Host: "naptr.test", Transport: UDP}: "[{UDP b.test 5080 3 4}]",
		{Host: "tcp.test"}:                   "[{TCP a.test 5090 0 0}]",
		{Host: "tcp.test", Transport: UDP}:   "[{UDP  0 0 0}]",
		{Host: "a.test"}:                     "[]",
	} {
		s.Discover(hop.Host, hop.Transport, func(services []Service) { got <- fmt.Sprint(services) })
		if got := next(t, got); got != want {
			t.Errorf("%+v: got %s, want %s", hop, got, want)
		}
	}
	s.Resolve("a.test", func(addrs []netip.Addr) { got <- fmt.Sprint(addrs) })
	if got := next(t, got); got != "[192.0.2.7 2001:db8::7]" {
		t.Errorf("got %s", got)
	}
}
