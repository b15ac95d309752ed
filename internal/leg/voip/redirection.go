package voip

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/sipconv"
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
	target := call.Target{Called: convert.Number(number.Number)}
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

var diversionReasons = map[call.DiversionReason]string{
	call.DivertedBusy: "user-busy", call.DivertedNoReply: "no-answer", call.DivertedAlways: "unconditional",
	call.DeflectedRinging: "deflection", call.DeflectedAtOnce: "deflection", call.DivertedUnreachable: "unavailable",
}

// diversions returns the Diversion headers for a forwarded call, the latest first (RFC 5806).
func (l *outgoing) diversions(r *call.Redirection, us string) []sipua.Header {
	if r == nil {
		return nil
	}
	header := func(d call.Diversion, count uint8) sipua.Header {
		uri, privacy := "sip:unknown@unknown.invalid", "off"
		if d.Digits != "" {
			uri = l.shard.Plan.URI(sipconv.Subscriber{Number: convert.ISUPNumber(d.Number)}, us)
		}
		if d.Withheld {
			if privacy = "full"; !l.peer.Trusted {
				uri = "sip:anonymous@anonymous.invalid"
			}
		}
		reason := cmp.Or(diversionReasons[d.Reason], "unknown")
		return sipua.Header{Name: "Diversion", Value: "<" + uri + ">;reason=" + reason + ";privacy=" + privacy + ";counter=" + strconv.Itoa(int(count))}
	}
	if r.Count <= 1 {
		return []sipua.Header{header(r.Last, 1)}
	}
	return []sipua.Header{header(r.Last, r.Count-1), header(r.Original, 1)}
}
