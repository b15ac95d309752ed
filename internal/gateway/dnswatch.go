package gateway

import (
	"errors"

	"github.com/miekg/dns"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/internal/alarm"
)

const dnsDown alarm.Kind = "dns-down"

// A dnsUse has servers of its own, and so an alarm of its own.
type dnsUse struct{ subject, meaning string }

var (
	forENUM = dnsUse{"ENUM", "calls wait for its timeout, and then take their route's next entry"}
	forSIP  = dnsUse{"SIP host names", "hosts keep their last addresses, and others cannot be called"}
)

func (g *Gateway) watchDNS(use dnsUse) *alarm.Watch {
	return g.alarms.Watch(dnsDown, use.subject, use.meaning)
}

// askENUM only doubts the servers after a failure, since one number's zone may be at fault.
func (g *Gateway) askENUM(e164 string, done func([]enum.Target, error)) {
	g.resolveENUM(e164, func(targets []enum.Target, err error) {
		if err != nil {
			g.watchDNS(forENUM).Doubt(func(probed func(error)) {
				g.resolveENUM(e164, func(_ []enum.Target, err error) { probed(errors.Unwrap(err)) }) // without the number
			})
		}
		done(targets, err)
	})
}

func (g *Gateway) resolveENUM(e164 string, done func([]enum.Target, error)) {
	if r := g.layout.Load().resolver; r != nil {
		r.Lookup(e164, done)
	} else {
		done(nil, nil)
	}
}

// isDNSAnswer reports whether a reply shows that its server works. A look-up that succeeds does not, as
// the cache may have served it.
func isDNSAnswer(reply []byte) bool {
	const codeOctet, codeBits = 3, 0x0f
	if len(reply) <= codeOctet {
		return false
	}
	code := reply[codeOctet] & codeBits
	return code == dns.RcodeSuccess || code == dns.RcodeNameError
}

func (g *Gateway) noteSIPLookup(err error, again func() error) {
	if watch := g.watchDNS(forSIP); err == nil {
		watch.Pass()
	} else {
		watch.Doubt(func(probed func(error)) { probed(again()) })
	}
}
