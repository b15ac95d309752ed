package voip

import (
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

func privacyOf(m *sipua.Message) string { return strings.Join(m.List("Privacy"), ";") }

// uriIn reads a header that has no parameters of its own: without brackets, they are the URI's.
func uriIn(value string) string {
	if !strings.Contains(value, "<") {
		value = "<" + value + ">"
	}
	return sipua.ParseAddress(value).URI
}

func assertionOf(m *sipua.Message) sipconv.Identity {
	id := sipconv.Identity{Privacy: privacyOf(m)}
	for _, value := range m.List("P-Asserted-Identity") {
		id.Asserted = append(id.Asserted, uriIn(value))
	}
	return id
}

// readCaller takes what an INVITE's headers say of the caller.
func (l *leg) readCaller(s *call.Setup, invite *sipua.Message) {
	plan, trusted, id := l.shard.Plan, l.peer.Trusted, assertionOf(invite)
	id.From = invite.From.URI
	if s.Caller = convert.Caller(plan.CallingParty(id, trusted)); s.Caller.Verified {
		if from := convert.Caller(plan.CallingParty(id, false)); from.Digits != "" && from.Number != s.Caller.Number {
			s.Presented = new(from)
		}
	}
	origin := id.Origin(trusted)
	s.Category = call.Category(origin.Category)
	billing := call.Billing{Line: origin.Line, HasLine: origin.HasLine}
	if value := invite.Header("P-Charge-Info"); value != "" && trusted {
		charged, _ := plan.ParseURI(uriIn(value))
		billing.ChargeNumber = convert.Number(charged.Number)
	}
	if billing != (call.Billing{}) {
		s.Billing = new(billing)
	}
}

// presentCaller adds the headers that say who calls, and returns the value of From.
func (l *leg) presentCaller(c *sipua.Content, s call.Setup, us string) string {
	plan, trusted := l.shard.Plan, l.peer.Trusted
	id := plan.Identity(convert.ISUPCaller(s.Caller), us, trusted)
	if shown := valueOf(s.Presented); shown.Digits != "" && !shown.Withheld && !s.Caller.Withheld {
		id.From = l.uri(shown.Number, us)
	}
	origin := sipconv.Origin{Category: isup.Category(s.Category)}
	if s.Billing != nil && trusted {
		origin.Line, origin.HasLine = s.Billing.Line, s.Billing.HasLine
		if s.Billing.ChargeNumber.Digits != "" {
			add(c, "P-Charge-Info", "<"+l.uri(s.Billing.ChargeNumber, us)+">")
		}
	}
	id = id.WithOrigin(origin)
	assert(c, id)
	if id.Privacy != "" {
		return `"Anonymous" <` + id.From + ">"
	}
	return "<" + id.From + ">"
}

func assert(c *sipua.Content, id sipconv.Identity) {
	for _, asserted := range id.Asserted {
		add(c, "P-Asserted-Identity", "<"+asserted+">")
	}
	add(c, "Privacy", id.Privacy)
}

func (l *leg) uri(n call.Number, host string) string {
	return l.shard.Plan.URI(sipconv.Subscriber{Number: convert.ISUPNumber(n)}, host)
}

// connected reads who has answered, which only a trusted peer can say.
func (l *leg) connected(m *sipua.Message, b body) *call.Caller {
	if !l.peer.Trusted {
		return nil
	}
	party := convert.Caller(l.shard.Plan.CallingParty(assertionOf(m), true))
	if b.ISUP != nil {
		if its := l.dialect(b.variant()).Caller(l.received(b).Message, isup.ParamConnectedNumber); party.Digits == "" || party.Number == its.Number {
			its.Withheld = its.Withheld || party.Withheld
			party = its
		}
	}
	if party.Digits == "" {
		return nil
	}
	return new(party)
}

// withoutSecrets returns a set-up as a peer that is not trusted may know it.
func withoutSecrets(s call.Setup) call.Setup {
	if s.Caller.Withheld {
		s.Caller, s.Presented = call.Caller{}, nil
	}
	if valueOf(s.Presented).Withheld {
		s.Presented = nil
	}
	if s.Redirection != nil {
		r := *s.Redirection
		for _, d := range [...]*call.Diversion{&r.Original, &r.Last} {
			if d.Withheld {
				d.Number = call.Number{}
			}
		}
		s.Redirection = &r
	}
	s.Billing, s.Portability = nil, call.Portability{}
	return s
}
