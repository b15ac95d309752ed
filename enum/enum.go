// Package enum turns telephone numbers into URIs through the DNS, by E.164 Number Mapping (ENUM):
// RFC 6116, whose clauses the comments cite. The rules are Naming Authority Pointer (NAPTR)
// records, and the services understood are E2U+sip and E2U+pstn.
//
// A Resolver asks, and a Server answers. Answers are not checked with DNSSEC, so name servers
// that you trust.
package enum

import (
	"fmt"
	"net/netip"
	"time"
)

// A Service says what a URI is for.
type Service uint8

// The services.
const (
	SIP  Service = iota // E2U+sip: a sip or sips URI at which the subscriber is reached
	PSTN                // E2U+pstn: a tel, sip or sips URI that routes the number in the telephone network
)

func (s Service) String() string {
	switch s {
	case SIP:
		return "E2U+sip"
	case PSTN:
		return "E2U+pstn"
	}
	return fmt.Sprintf("service %d", uint8(s))
}

// A Target is one place to send a call.
type Target struct {
	// URI has a scheme that suits the service, and only printable ASCII other than space, quotation
	// mark, backslash and angle brackets. The rest of its syntax is not checked.
	URI     string
	Service Service
}

// Options describe a resolver.
type Options struct {
	// Servers are asked in order, each for an even share of the time left. One that fails to
	// answer is asked last for the next 30 seconds.
	Servers []netip.AddrPort
	// Suffixes are tried in order, each for an even share of the time left, until one gives a
	// target. The default is e164.arpa.
	Suffixes []string
	// Timeout bounds a whole look-up, from the moment it is asked. The default is 2 seconds.
	Timeout time.Duration
	// CacheSize is how many names are remembered; the one unused for longest makes room. The
	// default is 10,000, and a negative size turns the cache off.
	CacheSize int
	// Trace, if not nil, sees every DNS message, without TCP's length prefix. It is called from
	// several goroutines at once, and must not keep the message.
	Trace func(sent bool, local, remote netip.AddrPort, message []byte)
}

const (
	defaultSuffix    = "e164.arpa"
	defaultTimeout   = 2 * time.Second
	defaultCacheSize = 10_000
)
