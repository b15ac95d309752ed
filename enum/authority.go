package enum

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"
)

// largestDatagram crosses any IPv6 path whole.
const largestDatagram = 1232

// An authority answers questions about one zone. It touches no socket.
type authority struct {
	zone Zone
	apex string
	root int // how many of the apex's labels are not digits of the number
	ttl  uint32
}

func newAuthority(zone Zone, o ServerOptions) authority {
	apex := dns.CanonicalName(cmp.Or(o.Suffix, defaultSuffix))
	labels := dns.SplitDomainName(apex)
	for len(labels) > 0 && isDigitLabel(labels[0]) {
		labels = labels[1:]
	}
	return authority{zone, apex, len(labels), uint32(max(o.TTL, 0) / time.Second)}
}

func isDigitLabel(label string) bool { return len(label) == 1 && '0' <= label[0] && label[0] <= '9' }

// respond returns nil for what is not a query, so that two servers cannot be set answering each other.
func (a authority) respond(wire []byte, allowed, stream bool) []byte {
	var query, reply dns.Msg
	err := query.Unpack(wire)
	if len(wire) < headerSize || query.Response {
		return nil
	}
	reply.SetReply(&query)
	size, edns := dns.MinMsgSize, query.IsEdns0()
	if edns != nil {
		size = min(int(edns.UDPSize()), largestDatagram)
		reply.SetEdns0(largestDatagram, edns.Do())
	}
	switch {
	case !allowed:
		reply.Rcode = dns.RcodeRefused
	case query.Opcode != dns.OpcodeQuery:
		reply.Rcode = dns.RcodeNotImplemented
	case err != nil || len(query.Question) != 1 || repeatsEDNS(query.Extra):
		reply.Rcode = dns.RcodeFormatError
	case edns != nil && edns.Version() != 0:
		reply.Rcode = dns.RcodeBadVers
	default:
		a.answer(query.Question[0], &reply)
	}
	if !stream {
		reply.Truncate(size)
	}
	packed, err := reply.Pack()
	if err != nil { // a URI is too long for a record
		reply.Answer, reply.Authoritative, reply.Rcode = nil, false, dns.RcodeServerFailure
		packed, _ = reply.Pack() // what fails again gets no answer
	}
	return packed
}

func repeatsEDNS(extra []dns.RR) bool {
	isOPT := func(r dns.RR) bool { return r.Header().Rrtype == dns.TypeOPT }
	return slices.ContainsFunc(extra[slices.IndexFunc(extra, isOPT)+1:], isOPT)
}

func (a authority) answer(q dns.Question, reply *dns.Msg) {
	name := dns.CanonicalName(q.Name)
	if q.Qclass != dns.ClassINET || !dns.IsSubDomain(a.apex, name) || q.Qtype == dns.TypeAXFR || q.Qtype == dns.TypeIXFR {
		reply.Rcode = dns.RcodeRefused
		return
	}
	records, exists, err := a.records(name)
	if err != nil {
		reply.Rcode = dns.RcodeServerFailure
		return
	}
	reply.Authoritative = true
	for _, r := range records {
		if h := r.Header(); q.Qtype == h.Rrtype || q.Qtype == dns.TypeANY {
			h.Name, reply.Answer = q.Name, append(reply.Answer, r)
		}
	}
	if len(reply.Answer) == 0 {
		reply.Ns = []dns.RR{a.soa()}
	}
	if !exists {
		reply.Rcode = dns.RcodeNameError
	}
}

// records gives all that a name in the zone has.
func (a authority) records(name string) (records []dns.RR, exists bool, err error) {
	if name == a.apex {
		return []dns.RR{a.soa(), &dns.NS{Hdr: a.header(dns.TypeNS), Ns: a.apex}}, true, nil
	}
	labels, number := dns.SplitDomainName(name), []byte{'+'}
	for _, label := range slices.Backward(labels[:len(labels)-a.root]) {
		if !isDigitLabel(label) {
			return nil, false, nil
		}
		number = append(number, label[0])
	}
	targets, exists, err := a.zone.Find(string(number))
	for i, t := range targets {
		records = append(records, a.naptr(t, uint16(i+1)))
	}
	return records, exists || len(targets) > 0, err
}

func (a authority) header(kind uint16) dns.RR_Header {
	return dns.RR_Header{Name: a.apex, Rrtype: kind, Class: dns.ClassINET, Ttl: a.ttl}
}

// soa has times for secondary servers only because it must: the zone cannot be transferred.
func (a authority) soa() dns.RR {
	return &dns.SOA{
		Hdr: a.header(dns.TypeSOA), Ns: a.apex, Mbox: "nobody.invalid.", Serial: a.zone.Serial(),
		Refresh: 3600, Retry: 600, Expire: 604800, Minttl: a.ttl,
	}
}

func (a authority) naptr(t Target, preference uint16) dns.RR {
	service := t.Service.String()
	if t.Service == PSTN { // it always has a subtype, which is the scheme (RFC 4769, 1)
		scheme, _, _ := strings.Cut(strings.ToLower(t.URI), ":")
		service += ":" + strings.TrimSuffix(scheme, "s")
	}
	return &dns.NAPTR{
		Hdr: a.header(dns.TypeNAPTR), Order: 100, Preference: preference, Flags: "u", Service: service,
		// Package dns takes the field as in a zone file, where one backslash is written as two.
		Regexp: "!^.*$!" + strings.ReplaceAll(t.URI, "!", `\\!`) + "!", Replacement: ".",
	}
}
