package cpl

import (
	"cmp"
	"net/netip"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
)

// An address is one party of a call. Its tel is the number that the gateway knows the party by, so that
// one script serves SIP and telephone callers.
type address struct {
	uri
	display string
}

func newAddress(text, display string, number call.Number) address {
	if text == "" && number.Digits != "" {
		text = "tel:" + number.String()
	}
	a := address{parseURI(text), display}
	a.tel = cmp.Or(number.Digits, a.tel)
	return a
}

func (r *run) address(field string) address {
	setup, d := r.call.Setup, r.details()
	switch {
	case field == "origin" && setup.Caller.Withheld: // or a script could find the number by trying
		return newAddress("sip:anonymous@anonymous.invalid", "Anonymous", call.Number{})
	case field == "origin":
		return newAddress(d.From, d.FromName, setup.Caller.Number)
	case field == "original-destination" && !r.outgoing: // a barred call must not hide behind another To
		if earlier := setup.Redirection; earlier != nil && earlier.Original.Withheld {
			return address{}
		} else if earlier != nil && earlier.Original.Digits != "" {
			return newAddress(d.To, d.ToName, earlier.Original.Number)
		}
		return newAddress(d.To, d.ToName, setup.Called)
	case r.call.From.Internal: // the details are those of the call before it was forwarded
		return newAddress(r.call.To, "", setup.Called)
	default:
		return newAddress(d.Target, "", setup.Called)
	}
}

// part is empty if the address does not have it.
func (a address) part(subfield string) string {
	return map[string]string{
		"address-type": a.scheme, "user": a.user, "password": a.password, "host": a.host, "port": a.port, "tel": a.tel,
		"display": caseless(a.display),
	}[subfield]
}

func (c *compiler) addressSwitch(e *element) node {
	c.allow(e, "field", "subfield")
	c.need(e, "field")
	field := c.word(e, "field", "origin", "destination", "original-destination")
	subfield := c.word(e, "subfield", "", "address-type", "user", "host", "port", "tel", "display", "password", "alias-type")
	if subfield == "" {
		return compileSwitch(c, e, func(r *run) (address, bool) {
			a := r.address(field)
			return a, a.scheme != ""
		}, c.wholeAddress)
	}
	return compileSwitch(c, e, func(r *run) (string, bool) {
		part := r.address(field).part(subfield)
		return part, part != ""
	}, func(e *element) func(string) bool { return c.addressPart(e, subfield) })
}

func (c *compiler) wholeAddress(e *element) func(address) bool {
	operator, text := c.operator(e, "is", "contains")
	if operator == "contains" {
		return func(a address) bool { return strings.Contains(a.text, text) }
	}
	pattern := parseURI(text)
	if !strings.Contains(text, ":") {
		c.fail(e, "compares whole addresses, and %.60q is not one: start it with sip: or tel:, or give the switch a subfield", text)
	}
	if pattern.scheme == "tel" {
		digits := c.telPattern(pattern.user)
		return func(a address) bool { return a.tel == digits }
	}
	return func(a address) bool { return a.equal(pattern) }
}

func (c *compiler) addressPart(e *element, subfield string) func(string) bool {
	operators := map[string][]string{"host": {"subdomain-of"}, "tel": {"subdomain-of"}, "display": {"contains"}}[subfield]
	operator, pattern := c.operator(e, append([]string{"is"}, operators...)...)
	switch subfield {
	case "address-type", "display":
		pattern = caseless(pattern)
	case "host":
		pattern = plainHost(pattern)
	case "port":
		pattern = plainPort(pattern)
	case "tel":
		pattern = c.telPattern(pattern)
	}
	switch {
	case operator != "subdomain-of":
		return matchText(operator, pattern)
	case subfield == "tel":
		return func(digits string) bool { return strings.HasPrefix(digits, pattern) }
	default:
		return func(host string) bool { return host == pattern || strings.HasSuffix(host, "."+pattern) && !isIP(host) }
	}
}

func isIP(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil
}

// telPattern lets a script have numbers as they are dialled, since no country's code starts with 0.
func (c *compiler) telPattern(text string) string {
	const wholeNumber = 9 // digits; the start of one would be taken for a short code
	digits := digitsOf(text)
	filler := strings.Repeat("9", max(0, wholeNumber-len(digits)))
	if n, ok := c.number(digits + filler); ok && strings.HasPrefix(digits, "0") && n.Nature == call.International {
		return strings.TrimSuffix(n.Digits, filler)
	}
	return digits
}
