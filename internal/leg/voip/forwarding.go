package voip

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

func diversionOf(d call.Diversion) sipconv.Diversion {
	return sipconv.Diversion{Number: convert.ISUPCaller(call.Caller{Number: d.Number, Withheld: d.Withheld}), Reason: sipconv.DiversionReason(d.Reason)}
}

func redirectionOf(r *call.Redirection) sipconv.Redirection {
	return sipconv.Redirection{Original: diversionOf(r.Original), Last: diversionOf(r.Last), Count: max(1, r.Count)}
}

// diversion leaves out the number that a peer has given, unless it is trusted: ISUP cannot mark one
// as not verified, and exchanges charge to it and open its mailbox.
func (l *leg) diversion(n isup.Number, reason sipconv.DiversionReason) call.Diversion {
	d := call.Diversion{Withheld: n.Presentation == isup.PresentationRestricted, Reason: call.DiversionReason(reason)}
	if l.peer.Trusted {
		d.Number = convert.Number(n)
	}
	return d
}

// history reads History-Info, or else Diversion, which names no target.
func (l *leg) history(m *sipua.Message) (r sipconv.Redirection, target isup.Number) {
	if values := m.List("History-Info"); values != nil {
		r, target = l.shard.Plan.ParseHistoryInfo(values, privacyOf(m))
	}
	if r.Count == 0 {
		r = l.shard.Plan.ParseDiversion(m.List("Diversion"))
	}
	return r, target
}

// readRedirection says how a call has been forwarded on its way to us, or gives nil.
func (l *leg) readRedirection(invite *sipua.Message) *call.Redirection {
	r, _ := l.history(invite)
	if r.Count == 0 {
		return nil
	}
	return &call.Redirection{Original: l.diversion(r.Original.Number, r.Original.Reason), Last: l.diversion(r.Last.Number, r.Last.Reason), Count: r.Count}
}

func (l *leg) presentRedirection(c *sipua.Content, s call.Setup, us string) {
	switch plan := l.shard.Plan; {
	case s.Redirection == nil:
	case l.peer.HistoryInfo:
		add(c, "History-Info", plan.HistoryInfo(redirectionOf(s.Redirection), convert.ISUPNumber(s.Called), us, l.peer.Trusted)...)
	default:
		add(c, "Diversion", plan.Diversion(redirectionOf(s.Redirection), us, l.peer.Trusted)...)
	}
}

// forwardedTo reads where a provisional response says that our call has gone, or gives nil.
func (l *leg) forwardedTo(m *sipua.Message, b body) (to *call.Diversion) {
	if b.ISUP != nil {
		to = l.received(b).forwardedTo()
	}
	if m.Status != sipua.Forwarded {
		return to // any other only repeats the history that we sent
	}
	r, target := l.history(m)
	switch said := l.diversion(target, r.Last.Reason); {
	case r.Count == 0:
	case to == nil || said.Digits != "" && said.Number != to.Number:
		return &said
	case said.Withheld:
		to.Withheld = true
	}
	return to
}

// presentForwarding tells a caller that the number it called has forwarded the call. Only History-Info
// can say where to.
func (l *incoming) presentForwarding(c *sipua.Content, to call.Diversion) {
	from := diversionOf(call.Diversion{Number: l.pending.called, Reason: to.Reason})
	r := sipconv.Redirection{Original: from, Last: from, Count: 1}
	add(c, "History-Info", l.shard.Plan.HistoryInfo(r, diversionOf(to).Number, l.pending.us.String(), l.peer.Trusted)...)
}
