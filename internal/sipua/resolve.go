package sipua

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"
)

const (
	// plainLifetime is for answers with no TTL: those of the system's resolver, and empty ones.
	plainLifetime = 30 * time.Second
	queryTimeout  = time.Second
	queryOctets   = 1232 // crosses any path unfragmented
)

// A resolver finds hosts' services and addresses in DNS.
type resolver struct {
	servers   []string
	system    bool       // they are the system's, which knows of hosts files and search lists too
	protocols []Protocol // that we have listeners for
}

func newResolver(opts SocketOptions) *resolver {
	r := &resolver{system: len(opts.DNSServers) == 0}
	for _, server := range opts.DNSServers {
		r.servers = append(r.servers, server.String())
	}
	if conf, err := dns.ClientConfigFromFile("/etc/resolv.conf"); r.system && err == nil {
		for _, server := range conf.Servers {
			r.servers = append(r.servers, net.JoinHostPort(server, conf.Port))
		}
	}
	for _, p := range [...]Protocol{UDP, TCP, TLS} {
		if slices.ContainsFunc(opts.Listeners, func(l Listener) bool { return l.Protocol == p }) {
			r.protocols = append(r.protocols, p)
		}
	}
	return r
}

// Resolve implements Network.
func (s *Sockets) Resolve(host string, done func([]netip.Addr)) { s.addresses.get(host, done) }

// Discover implements Network.
func (s *Sockets) Discover(host string, p Protocol, done func([]Service)) {
	s.services.get(Hop{Host: host, Transport: p}, done)
}

func (r *resolver) addresses(ctx context.Context, host string) ([]netip.Addr, time.Duration, error) {
	if r.system {
		addrs, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
		if failure, ok := errors.AsType[*net.DNSError](err); ok && failure.IsNotFound {
			return nil, missLifetime, nil
		}
		return addrs, plainLifetime, err
	}
	four, err4 := r.query(ctx, host, dns.TypeA)
	six, err6 := r.query(ctx, host, dns.TypeAAAA)
	records := slices.Concat(four, six)
	var addrs []netip.Addr
	for _, record := range records {
		if addr, err := netip.ParseAddr(dns.Field(record, 1)); err == nil {
			addrs = append(addrs, addr)
		}
	}
	if len(addrs) == 0 {
		return nil, missLifetime, cmp.Or(err4, err6)
	}
	return addrs, lifetime(records), nil
}

// A pointer names the SRV records of one transport.
type pointer struct {
	protocol Protocol
	name     string
}

var (
	srvPrefixes   = map[Protocol]string{UDP: "_sip._udp.", TCP: "_sip._tcp.", TLS: "_sips._tcp."}
	naptrServices = map[string]Protocol{"SIP+D2U": UDP, "SIP+D2T": TCP, "SIPS+D2T": TLS}
)

// services returns the records of the first transport that has any.
func (r *resolver) services(ctx context.Context, hop Hop) ([]Service, time.Duration, error) {
	if !strings.Contains(hop.Host, ".") { // such as localhost, which is in no zone
		return nil, maxLifetime, nil
	}
	var declined []Service
	for _, p := range r.pointers(ctx, hop) {
		records, err := r.query(ctx, p.name, dns.TypeSRV)
		if err != nil {
			return nil, 0, err
		}
		var services []Service
		for _, record := range records {
			if srv, ok := record.(*dns.SRV); ok {
				services = append(services, Service{p.protocol, strings.TrimSuffix(srv.Target, "."), srv.Port, srv.Priority, srv.Weight})
			}
		}
		if slices.ContainsFunc(services, func(s Service) bool { return s.Host != "" }) {
			return services, lifetime(records), nil
		}
		declined = append(declined, services...)
	}
	return declined, plainLifetime, nil
}

// pointers chooses the transports, best first (RFC 3263, 4.1).
func (r *resolver) pointers(ctx context.Context, hop Hop) (pointers []pointer) {
	if hop.Transport != "" {
		return []pointer{{hop.Transport, srvPrefixes[hop.Transport] + hop.Host}}
	}
	records, _ := r.query(ctx, hop.Host, dns.TypeNAPTR) // SRV can do without
	var rules []*dns.NAPTR
	for _, record := range records {
		if rule, ok := record.(*dns.NAPTR); ok && strings.EqualFold(rule.Flags, "s") {
			rules = append(rules, rule)
		}
	}
	slices.SortStableFunc(rules, func(a, b *dns.NAPTR) int {
		return cmp.Or(cmp.Compare(a.Order, b.Order), cmp.Compare(a.Preference, b.Preference))
	})
	for _, rule := range rules {
		if p := naptrServices[strings.ToUpper(rule.Service)]; slices.Contains(r.protocols, p) {
			pointers = append(pointers, pointer{p, rule.Replacement})
		}
	}
	if len(pointers) == 0 {
		for _, p := range r.protocols {
			pointers = append(pointers, pointer{p, srvPrefixes[p] + hop.Host})
		}
	}
	return pointers
}

// query asks each server in turn, and then each once more.
func (r *resolver) query(ctx context.Context, name string, kind uint16) (records []dns.RR, err error) {
	question := new(dns.Msg).SetQuestion(dns.Fqdn(name), kind).SetEdns0(queryOctets, false)
	for _, server := range slices.Repeat(r.servers, 2) {
		if records, err = askServer(ctx, question, server); err == nil || ctx.Err() != nil {
			break
		}
	}
	return records, err
}

func askServer(ctx context.Context, question *dns.Msg, server string) ([]dns.RR, error) {
	answer, _, err := (&dns.Client{Timeout: queryTimeout}).ExchangeContext(ctx, question, server)
	if err == nil && answer.Truncated {
		answer, _, err = (&dns.Client{Net: "tcp", Timeout: queryTimeout}).ExchangeContext(ctx, question, server)
	}
	switch {
	case err != nil:
		return nil, err
	case answer.Rcode != dns.RcodeSuccess && answer.Rcode != dns.RcodeNameError:
		return nil, fmt.Errorf("%s answered %s", server, dns.RcodeToString[answer.Rcode])
	default:
		return answer.Answer, nil
	}
}

// lifetime is the least TTL, but no less than a second, or each call would ask.
func lifetime(records []dns.RR) time.Duration {
	least := maxLifetime
	for _, record := range records {
		least = min(least, time.Duration(record.Header().Ttl)*time.Second)
	}
	return max(least, time.Second)
}
