package voip

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/sipua"
)

// maxContacts bounds how many of a redirection's targets are tried.
const maxContacts = 8

// redirection returns the targets of a 3xx, best first.
func (s *Side) redirection(m *sipua.Message, from *Peer) []call.Target {
	if m.Status < 300 || m.Status > 302 || from.RefuseRedirects { // 305 and 380 name no new target
		return nil
	}
	var contacts []sipua.Address
	for _, value := range m.List("Contact") {
		contacts = append(contacts, sipua.ParseAddress(value))
	}
	slices.SortStableFunc(contacts, func(a, b sipua.Address) int { return cmp.Compare(quality(b), quality(a)) })
	var targets []call.Target
	for _, contact := range contacts {
		if target, ok := s.target(contact.URI, from, m.Flow); ok && len(targets) < maxContacts {
			targets = append(targets, target)
		}
	}
	return targets
}

func quality(contact sipua.Address) float64 {
	text, _ := sipua.Parameter(contact.Params, "q")
	if q, err := strconv.ParseFloat(text, 64); err == nil {
		return q
	}
	return 1
}

// target reads a URI that a peer has named. It is a telephone number, and has no destination, if it
// says so, or if it is digits at the peer's own host or ours. Otherwise it is a SIP address, even one
// such as sip:1001@pbx.example.
func (s *Side) target(uri string, from *Peer, flow sipua.Flow) (call.Target, bool) {
	number, isNumber := s.Plan.ParseURI(uri)
	target := call.Target{Called: convert.Number(number.Number), URI: uri}
	if from.Trusted {
		target.Portability = call.Portability{Checked: number.PortabilityChecked, Routing: convert.Number(number.RoutingNumber)}
	}
	hop, isSIP := sipua.ParseHop(uri)
	local := slices.Contains([]string{from.Hop.Host, flow.Local.Addr().String(), s.Advertise.String()}, hop.Host)
	if isNumber && (!isSIP || local || strings.Contains(uri, ":+") || strings.Contains(strings.ToLower(uri), ";user=phone")) {
		return target, true
	}
	var ok bool
	target.Destination, ok = s.ToURI(uri)
	return target, ok
}
