package voip

import (
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/sipua"
)

const (
	// changePatience is how long a peer's offer waits for the other party. The peer gives up an UPDATE
	// after 32 s.
	changePatience = 20 * time.Second

	// These bound what a call keeps of a peer's T.38 parameters.
	maxFaxAttributes, maxFaxAttribute = 16, 64
)

// A change is a switch between voice and T.38, which both parties have to make. The relay converts
// nothing, so each gets the other's parameters.
type change struct {
	fax *call.Fax // what is asked for; nil for voice
	// These are set if it is our peer that asks, and not the other party.
	offer *description
	timer *loop.Timer
}

func (d *description) readFax(s section, protection Protection) *mediaError {
	switch {
	case !strings.EqualFold(s.media[2], udptl) || !strings.EqualFold(s.media[3], "t38"):
		return unacceptable(302, "the image stream is not T.38 over UDPTL")
	case protection == SRTPRequired:
		return unacceptable(302, "SRTP is required, and cannot protect T.38")
	}
	d.formats, d.fax = []format{{codec: call.T38}}, new(call.Fax)
	for _, a := range s.attributes {
		if strings.HasPrefix(strings.ToUpper(a), "T38") && printable(a) && len(a) <= maxFaxAttribute && len(d.fax.Attributes) < maxFaxAttributes {
			d.fax.Attributes = append(d.fax.Attributes, strings.Clone(a))
		}
	}
	return nil
}

func (n *negotiation) faxLines(fax *call.Fax) string {
	var lines strings.Builder
	lines.WriteString("m=image " + strconv.Itoa(int(n.local.Port())) + " " + udptl + " t38\r\n")
	for _, attribute := range fax.Attributes {
		lines.WriteString("a=" + attribute + "\r\n")
	}
	return lines.String()
}

// isCurrent reports whether the stream is of this kind already: T.38, or voice for nil.
func (n *negotiation) isCurrent(fax *call.Fax) bool { return (fax == nil) == (n.fax == nil) }

// askChange puts a peer's offer to the other party.
func (l *leg) askChange(offer *description) {
	l.change = &change{fax: offer.fax, offer: offer, timer: l.Loop().After(changePatience, l, func() { l.changed(call.Changed{Refused: true}) })}
	l.line.Report(call.Change{Fax: offer.fax})
}

// changed answers the peer's offer as the other party has.
func (l *leg) changed(e call.Changed) {
	c := l.change
	if c == nil || c.offer == nil {
		if !e.Refused && !l.media.isCurrent(e.Fax) {
			l.line.Report(call.Change{Fax: l.media.fax}) // it has agreed too late, and must come back
		}
		return
	}
	l.change = nil
	c.timer.Stop()
	if e.Refused || l.media.isCurrent(e.Fax) {
		l.session.AnswerChange(sipua.NotAcceptableHere, sipua.Warning(304, "the other party does not change between voice and T.38"))
		return
	}
	l.session.AnswerChange(sipua.OK, l.answerOffer(c.offer, e.Fax, call.Carried{}))
}

// offerChange puts the other party's offer to the peer.
func (l *leg) offerChange(e call.Change) {
	switch c := l.change; {
	case c != nil && c.offer != nil && !l.media.isCurrent(e.Fax): // both parties have asked at once
		l.line.Report(call.Changed{Fax: c.fax})
	case c == nil && e.Fax == nil && l.media.fax == nil:
		l.line.Report(call.Changed{})
	case c != nil || !l.answered || l.media.data || l.media.idle || l.peer.SRTP == SRTPRequired:
		l.line.Report(call.Changed{Refused: true})
	default:
		l.change = &change{fax: e.Fax}
		l.reoffer(l.media.law, nil)
	}
}

// changeAnswered tells the other party what the peer has made of its offer. The answer is nil if the
// peer gave none that we can use.
func (l *leg) changeAnswered(answer *description) {
	l.change = nil
	if answer == nil {
		l.line.Report(call.Changed{Refused: true})
	} else {
		l.line.Report(call.Changed{Fax: answer.fax})
	}
}

// abandonChange is for a leg that ends.
func (l *leg) abandonChange() {
	switch c := l.change; {
	case c == nil:
	case c.offer != nil:
		c.timer.Stop()
	case l.line != nil:
		l.changeAnswered(nil)
	}
	l.change = nil
}
