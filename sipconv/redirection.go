package sipconv

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/tandem-gw/tandem/isup"
)

const (
	// maxRedirections is the most that ISUP's counter holds.
	maxRedirections = 7
	// maxEntries bounds the work that one History-Info can cause.
	maxEntries = 64

	unknownParty = "sip:unknown@unknown.invalid"
)

// A Redirection says that a call has been forwarded. The zero value says that it has not.
type Redirection struct {
	Original, Last Diversion // the first party to forward it, and the latest
	Count          uint8
}

// A Diversion is a party to a forwarding. Its number may have no digits.
type Diversion struct {
	Number isup.Number
	Reason DiversionReason
}

// A DiversionReason is ISUP's redirecting reason: 0 unknown, 1 busy, 2 no reply, 3 unconditional,
// 4 and 5 deflected while and before ringing, and 6 not reachable.
type DiversionReason uint8

// These are indexed by DiversionReason. The causes are those of RFC 4458.
var (
	reasonNames  = []string{"unknown", "user-busy", "no-answer", "unconditional", "deflection", "deflection", "unavailable"}
	reasonCauses = []string{"404", "486", "408", "302", "487", "480", "503"}
)

func (r DiversionReason) in(table []string) string {
	if int(r) >= len(table) {
		return table[0]
	}
	return table[r]
}

func reasonIn(table []string, text string) (DiversionReason, bool) {
	i := slices.Index(table, strings.ToLower(text))
	return DiversionReason(max(i, 0)), i >= 0
}

func (d Diversion) withheld() bool { return d.Number.Presentation == isup.PresentationRestricted }

// partyURI hides a withheld number from a peer that is not trusted.
func (p Plan) partyURI(d Diversion, host string, trusted bool) string {
	switch {
	case d.withheld() && !trusted:
		return anonymous
	case d.Number.Digits == "":
		return unknownParty
	default:
		return p.URI(Subscriber{Number: d.Number}, host)
	}
}

func (p Plan) party(uri string, withheld bool, reason DiversionReason) Diversion {
	uri, _, _ = strings.Cut(uri, "?")
	s, _ := p.ParseURI(uri)
	if withheld || strings.EqualFold(userPart(uri), "anonymous") {
		s.Number.Presentation = isup.PresentationRestricted
	}
	return Diversion{s.Number, reason}
}

// Diversion returns the values of that header (RFC 5806), the latest first, with numbers at host.
// Only a trusted peer is given a withheld number.
func (p Plan) Diversion(r Redirection, host string, trusted bool) []string {
	value := func(d Diversion, count uint8) string {
		privacy := "off"
		if d.withheld() {
			privacy = "full"
		}
		return "<" + p.partyURI(d, host, trusted) + ">;reason=" + d.Reason.in(reasonNames) +
			";privacy=" + privacy + ";counter=" + strconv.Itoa(int(count))
	}
	switch r.Count {
	case 0:
		return nil
	case 1:
		return []string{value(r.Last, 1)}
	default:
		return []string{value(r.Last, r.Count-1), value(r.Original, 1)}
	}
}

// ParseDiversion is the reverse of Diversion.
func (p Plan) ParseDiversion(values []string) (r Redirection) {
	for i, value := range values {
		uri, params := cutAddress(value)
		reason, _ := reasonIn(reasonNames, parameter(params, "reason"))
		privacy := strings.ToLower(parameter(params, "privacy"))
		if r.Original = p.party(uri, privacy != "" && privacy != "off" && privacy != "name", reason); i == 0 {
			r.Last = r.Original
		}
		count, _ := strconv.ParseUint(parameter(params, "counter"), 10, 7) // one that cannot be read counts as 1
		r.Count = min(r.Count+max(1, uint8(count)), maxRedirections)
	}
	return r
}

// HistoryInfo returns the values of that header (RFC 7044) for a call that has been forwarded to
// target, with numbers at host. Only a trusted peer is given a withheld number.
func (p Plan) HistoryInfo(r Redirection, target isup.Number, host string, trusted bool) []string {
	if r.Count == 0 {
		return nil
	}
	// ISUP knows nothing of the parties between the first and the last.
	parties := make([]Diversion, min(r.Count, maxRedirections)+1)
	parties[0] = r.Original
	parties[len(parties)-2], parties[len(parties)-1] = r.Last, Diversion{Number: target}

	values := make([]string, len(parties))
	index := "1"
	for i, party := range parties {
		uri, params := p.partyURI(party, host, trusted), ";index=1"
		if i > 0 {
			uri += ";cause=" + parties[i-1].Reason.in(reasonCauses)
			params, index = ";index="+index+".1;mp="+index, index+".1"
		}
		if party.withheld() {
			uri += "?Privacy=history"
		}
		values[i] = "<" + uri + ">" + params
	}
	return values
}

// A historyEntry is one value of History-Info.
type historyEntry struct{ uri, params string }

// ParseHistoryInfo is the reverse of HistoryInfo. Privacy is the value of that header. Entries that
// only record the routing of the call to one user are passed over.
func (p Plan) ParseHistoryInfo(values []string, privacy string) (r Redirection, target isup.Number) {
	hidden := hasToken(privacy, "history", "header", "session")
	party := func(e historyEntry, reason DiversionReason) Diversion {
		return p.party(e.uri, hidden || hasToken(uriHeader(e.uri, "Privacy"), "history"), reason)
	}
	var entries []historyEntry
	for _, value := range values[:min(len(values), maxEntries)] {
		var e historyEntry
		e.uri, e.params = cutAddress(value)
		if from, reason, ok := e.forwarding(entries); ok {
			if r.Last = party(from, reason); r.Count == 0 {
				r.Original = r.Last
			}
			r.Count, target = min(r.Count+1, maxRedirections), party(e, 0).Number
		}
		entries = append(entries, e)
	}
	return r, target
}

// forwarding says which of the earlier entries forwarded the call to this one, and why.
func (e historyEntry) forwarding(earlier []historyEntry) (from historyEntry, reason DiversionReason, ok bool) {
	if len(earlier) == 0 || cmp.Or(parameter(e.params, "rc"), parameter(e.params, "np")) != "" {
		return from, 0, false
	}
	previous, parent := earlier[len(earlier)-1], parameter(e.params, "mp")
	from = previous
	if i := slices.IndexFunc(earlier, func(f historyEntry) bool { return parameter(f.params, "index") == parent }); i >= 0 && parent != "" {
		from = earlier[i]
	}
	cause := uriParameter(e.uri, "cause")
	// Older senders give only the response that the previous target failed with.
	if response := uriHeader(previous.uri, "Reason"); cause == "" && leading(response) == "sip" && userPart(e.uri) != userPart(from.uri) {
		cause = parameter(response, "cause")
	}
	reason, ok = reasonIn(reasonCauses, cause)
	return from, reason, ok
}
