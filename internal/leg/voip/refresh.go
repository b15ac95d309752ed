package voip

import "github.com/tandem-gw/tandem/internal/sipua"

// Refresh implements sipua.Handler. The offer is our last description, and whatever becomes of it
// leaves the call up: if the peer has really gone, the session timer ends that.
func (l *leg) Refresh() sipua.Change {
	return sipua.Change{
		Offer: func() sipua.Content { return l.content(l.media.current(), nil, nil) },
		Answered: func(m *sipua.Message) {
			l.Loop().Blame(l)
			if m.Status < 300 && len(m.Body) > 0 {
				l.takeAnswer(m, l.open(m).sdp)
			}
		},
	}
}
