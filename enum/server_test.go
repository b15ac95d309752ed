package enum

import (
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"
)

// A mapZone fails for +449.
type mapZone map[string][]Target

func (z mapZone) Serial() uint32 { return 7 }

func (z mapZone) Find(e164 string) ([]Target, bool, error) {
	if e164 == "+449" {
		return nil, false, errors.New("away")
	}
	targets, exists := z[e164]
	return targets, exists, nil
}

var (
	longTarget = Target{URI: "sip:" + strings.Repeat("x", 200) + "@example.net"}
	servedZone = mapZone{
		"+441":  nil,
		"+4412": {{"sip:a!b@example.net", SIP}, {"tel:+4412;npdi;rn=+4499", PSTN}},
		"+4413": {longTarget, longTarget, longTarget},
	}
)

func serveZone(t *testing.T, o ServerOptions) *Server {
	o.Listen = netip.MustParseAddrPort("127.0.0.1:0")
	s, err := Serve(servedZone, o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func TestResolverReadsTheServerOverUDPAndTCP(t *testing.T) {
	s := serveZone(t, ServerOptions{Suffix: "4.4.e164.arpa"})
	r := NewResolver(Options{Servers: []netip.AddrPort{s.Addr()}, Timeout: time.Minute})
	defer r.Close()
	found := make(chan []Target, 1)
	r.Lookup("+4412", func(targets []Target, _ error) { found <- targets })
	if got := <-found; !slices.Equal(got, servedZone["+4412"]) {
		t.Errorf("got %v", got)
	}
	for network, records := range map[string]int{"udp": 1, "tcp": 3} {
		client := dns.Client{Net: network, Timeout: time.Minute}
		reply, _, err := client.Exchange(new(dns.Msg).SetQuestion("3.1.4.4.e164.arpa.", dns.TypeNAPTR), s.Addr().String())
		if err != nil || len(reply.Answer) != records || reply.Truncated != (network == "udp") {
			t.Errorf("over %s: %v, %v", network, reply, err)
		}
	}
}

func TestOnlyThoseAllowedMayAsk(t *testing.T) {
	s := serveZone(t, ServerOptions{Allow: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}})
	query := new(dns.Msg).SetQuestion("2.1.4.4.e164.arpa.", dns.TypeNAPTR)
	if reply, _, err := (&dns.Client{Timeout: time.Minute}).Exchange(query, s.Addr().String()); err != nil || reply.Rcode != dns.RcodeRefused {
		t.Errorf("over UDP: %v, %v", reply, err)
	}
	if reply, _, err := (&dns.Client{Net: "tcp", Timeout: time.Minute}).Exchange(query, s.Addr().String()); err == nil {
		t.Errorf("over TCP: %v", reply)
	}
}

func TestOddQueriesGetTheirCodes(t *testing.T) {
	a := newAuthority(servedZone, ServerOptions{Suffix: "4.4.e164.arpa"})
	for name, c := range map[string]struct {
		change func(*dns.Msg)
		want   int
	}{
		"capitals":      {func(m *dns.Msg) { m.Question[0].Name = "2.1.4.4.E164.ARPA." }, dns.RcodeSuccess},
		"no digit":      {func(m *dns.Msg) { m.Question[0].Name = "12.4.4.e164.arpa." }, dns.RcodeNameError},
		"above the top": {func(m *dns.Msg) { m.Question[0].Name = "4.e164.arpa." }, dns.RcodeRefused},
		"a failure":     {func(m *dns.Msg) { m.Question[0].Name = "9.4.4.e164.arpa." }, dns.RcodeServerFailure},
		"a transfer":    {func(m *dns.Msg) { m.Question[0].Qtype = dns.TypeAXFR }, dns.RcodeRefused},
		"an update":     {func(m *dns.Msg) { m.Opcode = dns.OpcodeUpdate }, dns.RcodeNotImplemented},
		"no question":   {func(m *dns.Msg) { m.Question = nil }, dns.RcodeFormatError},
		"EDNS twice":    {func(m *dns.Msg) { m.SetEdns0(512, false).SetEdns0(512, false) }, dns.RcodeFormatError},
		"EDNS 1":        {func(m *dns.Msg) { m.SetEdns0(512, false).IsEdns0().SetVersion(1) }, dns.RcodeBadVers},
	} {
		query, reply := new(dns.Msg).SetQuestion("2.1.4.4.e164.arpa.", dns.TypeNAPTR), new(dns.Msg)
		c.change(query)
		wire, _ := query.Pack()
		if err := reply.Unpack(a.respond(wire, true, false)); err != nil || reply.Rcode != c.want {
			t.Errorf("%s: %v, %v", name, reply, err)
		}
	}
}

func FuzzQuery(f *testing.F) {
	wire, _ := new(dns.Msg).SetQuestion("3.1.4.4.e164.arpa.", dns.TypeANY).SetEdns0(600, true).Pack()
	f.Add(wire)
	a := newAuthority(servedZone, ServerOptions{})
	f.Fuzz(func(t *testing.T, query []byte) {
		if reply := a.respond(query, true, false); len(reply) > largestDatagram || a.respond(reply, true, false) != nil {
			t.Errorf("the reply is too long, or would be answered: %x", reply)
		}
	})
}
