package calls_test

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"

	"github.com/miekg/dns"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/gateway"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// traceNameServer holds back its answers until so many numbers have been asked for. Each then leads
// to a second name, which has the rule.
func traceNameServer(t *testing.T, together int) net.Addr {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var mu sync.Mutex
	asked, all, started := map[string]bool{}, make(chan struct{}), make(chan struct{})
	server := &dns.Server{PacketConn: conn, NotifyStartedFunc: func() { close(started) }, Handler: dns.HandlerFunc(func(w dns.ResponseWriter, q *dns.Msg) {
		name := q.Question[0].Name
		rule := &dns.NAPTR{Hdr: dns.RR_Header{Name: name, Rrtype: dns.TypeNAPTR, Class: dns.ClassINET, Ttl: 60}, Replacement: "n" + name[:1] + ".example."}
		if name[0] == 'n' {
			rule.Flags, rule.Service, rule.Regexp, rule.Replacement = "u", "E2U+sip", "!^.*$!sip:desk@127.0.0.4!", "."
		}
		mu.Lock()
		if !asked[name] && len(asked) == together-1 {
			close(all)
		}
		asked[name] = true
		mu.Unlock()
		<-all
		reply := new(dns.Msg).SetReply(q)
		reply.Answer = []dns.RR{rule}
		_ = w.WriteMsg(reply)
	})}
	go server.ActivateAndServe() //nolint:errcheck // it ends with Shutdown
	<-started
	t.Cleanup(func() { _ = server.Shutdown() })
	return conn.LocalAddr()
}

// The resolver has sockets of its own, so this runs in real time.
func TestLaddersHaveTheirOwnENUMQueries(t *testing.T) {
	const calls = 5
	cfg, err := config.Parse("lab.yaml", fmt.Appendf(nil, `
sip: {peers: [{name: voip, address: 127.0.0.3}, {name: guest, address: 127.0.0.4}]}
enum: {servers: "%v", timeout: 1m}
routes: {to: enum}`, traceNameServer(t, calls)))
	if err != nil {
		t.Fatal(err)
	}
	cfg.Admin = config.Admin{}
	records := make(chan call.Record, calls)
	network := sim.SIPNetwork{Gateway: cfg.SIP.Listen[0].Address, Deliver: func(m *sipua.Message) bool { return m.Status != 0 }}
	g, err := gateway.Start(cfg, gateway.Options{SIP: network.Attach, Relay: &sim.Relay{}, OnEnd: func(r call.Record) { records <- r }})
	if err != nil {
		t.Fatal(err)
	}
	defer g.Close()
	phone := network.Phone(sipua.UDP, netip.MustParseAddrPort("127.0.0.3:5060"))
	for i := range calls {
		phone.NewCall("sip:1@127.0.0.3", fmt.Sprintf("sip:+44163296000%d@127.0.0.1", i)).Invite(sim.SDP(netip.MustParseAddrPort("127.0.0.3:6000"), sim.PCMA))
	}

	for range calls {
		r := <-records
		ladder, _ := g.Tracer().Ladder(r.ID)
		var got []string
		for _, step := range ladder.Steps {
			if step.Protocol == "DNS" && !step.Repeat {
				got = append(got, step.Label+" "+step.Summary)
			}
		}
		digit := r.Called.Digits[len(r.Called.Digits)-1:]
		want := fmt.Sprintf("NAPTR query %[1]s, 1 answer %[1]s, NAPTR query %[2]s, 1 answer %[2]s", digit+".0.0.0.6.9.2.3.6.1.4.4.e164.arpa.", "n"+digit+".example.")
		if strings.Join(got, ", ") != want || !strings.Contains(rungs(ladder), "guest: <INVITE") {
			t.Errorf("the call to %v has %q, in\n%s", r.Called, got, rungs(ladder))
		}
	}
}
