package enum

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/miekg/dns"
)

// maxRules is how many of a name's usable records are kept, best first.
const maxRules = 64

// A rule is a NAPTR record that we can use: either one that points to the next name, or a
// terminal one.
type rule struct {
	next string

	offers       []offer
	substitution substitution
}

// An offer is a service, and the URI schemes that it may come with.
type offer struct {
	service Service
	schemes []string
}

var offers = map[string]offer{
	"sip":      {SIP, []string{"sip", "sips"}},
	"pstn":     {PSTN, []string{"tel", "sip", "sips"}},
	"pstn:tel": {PSTN, []string{"tel"}},
	"pstn:sip": {PSTN, []string{"sip", "sips"}},
}

// rulesOf sorts records by order and then preference, and passes over the unusable ones (5.2).
func rulesOf(records []*dns.NAPTR) []rule {
	slices.SortStableFunc(records, func(a, b *dns.NAPTR) int {
		return cmp.Or(cmp.Compare(a.Order, b.Order), cmp.Compare(a.Preference, b.Preference))
	})
	var rules []rule
	for _, record := range records {
		if r, ok := parseRule(record); ok {
			if rules = append(rules, r); len(rules) == maxRules {
				break
			}
		}
	}
	return rules
}

func parseRule(record *dns.NAPTR) (r rule, ok bool) {
	switch record.Flags {
	case "": // its services and regexp are to be ignored (5.2.1)
		r.next = dns.CanonicalName(record.Replacement)
		return r, r.next != "."
	case "u", "U":
		if r.offers = parseServices(record.Service); r.offers != nil {
			r.substitution, ok = parseSubstitution(unescape(record.Regexp))
		}
	}
	return r, ok
}

// parseServices reads E2U+sip, a compound such as E2U+voice:tel+pstn:tel (3.4.3), or the obsolete
// sip+E2U (5.2).
func parseServices(field string) (found []offer) {
	tokens := strings.Split(strings.ToLower(field), "+")
	if tokens[0] != "e2u" && tokens[len(tokens)-1] != "e2u" {
		return nil
	}
	for _, token := range tokens {
		if strings.HasPrefix(token, "p-") { // meant for someone's private network (3.4.3.1)
			return nil
		}
		if o, ok := offers[token]; ok {
			found = append(found, o)
		}
	}
	return found
}

// unescape returns the octets of a string that package dns has written as in a zone file, with
// \\, \" and three-digit escapes.
func unescape(s string) string {
	var octets []byte
	for i := 0; i < len(s); i++ {
		c := s[i]
		if c == '\\' && i+1 < len(s) {
			i++
			c = s[i]
			if n, err := strconv.ParseUint(s[i:min(i+3, len(s))], 10, 8); err == nil {
				c, i = byte(n), i+2
			}
		}
		octets = append(octets, c)
	}
	return string(octets)
}

// apply gives a terminal rule's target, under the first of its services that suits the URI.
func (r rule) apply(number string) (Target, bool) {
	uri, ok := r.substitution.apply(number)
	scheme, rest, _ := strings.Cut(uri, ":")
	if !ok || rest == "" || strings.ContainsFunc(uri, unsafe) {
		return Target{}, false
	}
	for _, o := range r.offers {
		if slices.Contains(o.schemes, strings.ToLower(scheme)) {
			return Target{URI: uri, Service: o.service}, true
		}
	}
	return Target{}, false
}

// unsafe picks out the characters with which a record could break out of a SIP header's URI.
func unsafe(c rune) bool {
	return c <= ' ' || c > '~' || strings.ContainsRune(`"<>\`, c)
}
