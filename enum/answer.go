package enum

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/miekg/dns"
)

const (
	maxTTL     = 24 * time.Hour
	maxMissTTL = time.Hour
	// bareMissTTL is for a miss that comes with no SOA to say how long it holds.
	bareMissTTL = 10 * time.Second

	maxAliases = 8
	headerSize = 12
)

var errReferral = errors.New("it refers the query onward: name a server that recurses or holds the zone")

// An answer is a name's rules, none for a miss, and how long they hold.
type answer struct {
	rules []rule
	ttl   time.Duration
}

// parseReply returns nil for anything but a reply to the question.
func parseReply(question *dns.Msg, wire []byte) *dns.Msg {
	reply := new(dns.Msg)
	err := reply.Unpack(wire)
	if !reply.Response || reply.Id != question.Id || reply.Opcode != question.Opcode {
		return nil
	}
	if err == nil && len(reply.Question) == 0 && !conclusive(reply) {
		return reply // a server that rejects a query need not repeat it
	}
	if len(reply.Question) != 1 {
		return nil
	}
	got, want := reply.Question[0], question.Question[0]
	if got.Qtype != want.Qtype || got.Qclass != want.Qclass || !strings.EqualFold(got.Name, want.Name) {
		return nil
	}
	if err != nil && !reply.Truncated {
		if reply.Answer = salvage(wire); reply.Answer == nil {
			reply.Rcode = dns.RcodeServerFailure // which is not remembered, as a miss would be
		}
	}
	return reply
}

// salvage reads the answer section record by record, so that a broken one costs only itself.
func salvage(wire []byte) (records []dns.RR) {
	const typeAndClass = 4
	_, at, err := dns.UnpackDomainName(wire, headerSize)
	if err != nil {
		return nil
	}
	at += typeAndClass
	for count := int(wire[6])<<8 | int(wire[7]); count > 0 && at < len(wire); count-- {
		var record dns.RR
		if record, at, err = dns.UnpackRR(wire, at); err == nil {
			records = append(records, record)
		}
	}
	return records
}

// conclusive says whether a reply is about the name, and not about the server's own trouble.
func conclusive(reply *dns.Msg) bool {
	return reply.Rcode == dns.RcodeSuccess || reply.Rcode == dns.RcodeNameError
}

// readAnswer takes from a reply only the records of the name, or of what its CNAMEs lead to.
func readAnswer(name string, reply *dns.Msg) (answer, error) {
	if !conclusive(reply) {
		return answer{}, fmt.Errorf("it answers %s", dns.RcodeToString[reply.Rcode])
	}
	owner, ttl := followAliases(name, reply.Answer)
	if records := owned[*dns.NAPTR](reply.Answer, owner); records != nil {
		for _, record := range records {
			ttl = min(ttl, seconds(record.Hdr.Ttl))
		}
		return answer{rulesOf(records), ttl}, nil
	}
	if soa, ok := first[*dns.SOA](reply.Ns); ok {
		return answer{ttl: min(ttl, seconds(soa.Hdr.Ttl), seconds(soa.Minttl), maxMissTTL)}, nil
	}
	if reply.Rcode == dns.RcodeSuccess {
		if owner != name { // the alias leads out of the server's zone, and is ours to follow
			return answer{[]rule{{next: owner}}, ttl}, nil
		}
		if _, ok := first[*dns.NS](reply.Ns); ok && !reply.Authoritative {
			return answer{}, errReferral
		}
	}
	return answer{ttl: min(ttl, bareMissTTL)}, nil
}

func followAliases(name string, records []dns.RR) (owner string, ttl time.Duration) {
	owner, ttl = name, maxTTL
	for range maxAliases {
		aliases := owned[*dns.CNAME](records, owner)
		if aliases == nil {
			break
		}
		owner, ttl = dns.CanonicalName(aliases[0].Target), min(ttl, seconds(aliases[0].Hdr.Ttl))
	}
	return owner, ttl
}

func owned[T dns.RR](records []dns.RR, owner string) (found []T) {
	for _, record := range records {
		if typed, ok := record.(T); ok && record.Header().Class == dns.ClassINET && strings.EqualFold(record.Header().Name, owner) {
			found = append(found, typed)
		}
	}
	return found
}

func first[T dns.RR](records []dns.RR) (typed T, ok bool) {
	for _, record := range records {
		if typed, ok = record.(T); ok {
			break
		}
	}
	return typed, ok
}

// seconds reads a time to live, in which a set top bit counts as zero.
func seconds(ttl uint32) time.Duration {
	if ttl > math.MaxInt32 {
		return 0
	}
	return time.Duration(ttl) * time.Second
}
