package subscriber

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
)

const maxURI = 256

// A place is where a subscriber has asked for calls to go.
type place struct {
	uri     string
	number  call.Number
	address call.Destination // nil for a number, which is routed
}

func numberPlace(n call.Number) place { return place{uri: "tel:" + n.String(), number: n} }

func (s *Service) place(uri string) (place, error) {
	if !strings.Contains(uri, ":") {
		uri = compact(uri)
	}
	target, ok := s.Target(uri)
	if ok && target == call.Onward(s.Name, target.Called) {
		return numberPlace(target.Called), nil
	}
	address, ok := s.opts.Front.Read(uri, s.MayReach)
	if !ok || len(uri) > maxURI {
		return place{}, refuse("%.60q is neither a number nor a SIP address: write it like +441632960001 or sip:alice@example.com", uri)
	}
	if number, isNumber := s.Number(address.LocalUser); isNumber {
		return numberPlace(number), nil
	}
	if sub := s.named(address.LocalUser); sub != nil {
		return numberPlace(sub.Number), nil
	}
	if address.Host.IsValid() && !s.MayReach(address.Host) {
		return place{}, refuse("%q is at a private address, or at one of the gateway's: ask the operator to allow it", uri)
	}
	return place{uri: uri, number: target.Called, address: address.Destination}, nil
}

// compact removes the spaces that people put in numbers.
func compact(number string) string { return strings.Join(strings.Fields(number), "") }

// CheckTarget gives a Refusal for what Call.Target would not take. It looks up no name.
func (s *Service) CheckTarget(uri string) error {
	_, err := s.place(uri)
	return err
}

// proceed sends on a call that every Screen has passed.
func (p place) proceed(c *Call) {
	if p.address == nil {
		c.Answer(call.Instruction{Action: call.Continue})
		return
	}
	c.Answer(call.Instruction{Action: call.Connect, Targets: []call.Target{{Destination: p.address, Called: p.number}}})
}

// closed are the networks that netip takes for public, but which are not, or which can hold an IPv4
// address that is not.
var closed = func() (prefixes []netip.Prefix) {
	for network := range strings.FieldsSeq("0.0.0.0/8 100.64.0.0/10 192.0.0.0/24 198.18.0.0/15 240.0.0.0/4 ::/96 64:ff9b::/32 2002::/16 fec0::/10") {
		prefixes = append(prefixes, netip.MustParsePrefix(network))
	}
	return prefixes
}()

// MayReach reports whether something that a subscriber supplies may lead to an IP address. A peer's is
// closed too, or a subscriber could call through a carrier with no regard to the routes.
func (s *Service) MayReach(addr netip.Addr) bool {
	addr = addr.Unmap().WithZone("")
	holds := func(p netip.Prefix) bool { return p.Contains(addr) }
	return slices.ContainsFunc(s.opts.AllowPrivate, holds) ||
		addr.IsGlobalUnicast() && !addr.IsPrivate() && !slices.ContainsFunc(closed, holds) && !s.opts.Front.IsOurs(addr)
}
