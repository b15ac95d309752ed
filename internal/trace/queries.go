package trace

import (
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/tandem-gw/tandem/internal/tap"
)

// dns gives a query to the last call that looked its number up, or whose answer led to its name.
func (c *correlator) dns(tapped tap.Message) {
	var m dns.Msg
	if _ = m.Unpack(tapped.Data); len(m.Question) == 0 && tapped.Sent { // a faulty response still has its ID
		return
	}
	query := otherKey{dnsQuery, tapped.Local.String() + tapped.Remote.String(), uint64(m.Id)}
	t := c.others[query]
	if tapped.Sent && !c.isRecent(t) {
		t = c.askerOf(m.Question[0].Name)
	}
	if t == nil {
		return
	}
	c.add(t)
	c.others[query] = t
	for _, record := range m.Answer {
		if next := nextName(record); next != "" {
			c.others[otherKey{kind: dnsName, text: strings.ToLower(next)}] = t
		}
	}
}

func nextName(record dns.RR) string {
	switch r := record.(type) {
	case *dns.NAPTR:
		if r.Replacement != "." {
			return r.Replacement
		}
	case *dns.CNAME:
		return r.Target
	}
	return ""
}

func (c *correlator) askerOf(name string) *thread {
	led := otherKey{kind: dnsName, text: strings.ToLower(name)}
	if t := c.others[led]; c.isRecent(t) {
		return t
	}
	var digits []byte
	for label := range strings.SplitSeq(name, ".") {
		if len(label) != 1 || label[0] < '0' || label[0] > '9' {
			break
		}
		digits = append(digits, label[0])
	}
	// The suffix may itself start with digits.
	for slices.Reverse(digits); len(digits) > 0; digits = digits[1:] {
		if t := c.others[otherKey{kind: enumNumber, text: string(digits)}]; t != nil {
			return t
		}
	}
	return nil
}
