package voip

import (
	"net/netip"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/sipua"
)

// An earlyDialog is the fork of our INVITE that the caller hears: the one that last spoke of its media.
type earlyDialog struct {
	tag string
	// barred says that P-Early-Media (RFC 5009) forbids the caller to hear it.
	barred bool
	// updated says that it has made an offer, so that the answer in its responses is out of date.
	updated bool
}

// authorisation returns what P-Early-Media says of our stream, or nothing.
func authorisation(m *sipua.Message) direction {
	for _, value := range m.List("P-Early-Media") {
		if d := direction(strings.ToLower(value)); opposite[d] != "" {
			return d
		}
	}
	return ""
}

func (l *outgoing) turnTo(tag string) {
	if l.early == nil || l.early.tag != tag {
		l.early = &earlyDialog{tag: tag}
	}
}

// stale reports whether an UPDATE has overtaken the description in a response.
func (l *outgoing) stale(m *sipua.Message) bool {
	return l.early != nil && l.early.updated && l.early.tag == m.To.Tag
}

// takeEarly takes the media of a provisional response, and reports whether that speaks of any.
func (l *outgoing) takeEarly(m *sipua.Message, sdp []byte) bool {
	described := sdp != nil && (l.stale(m) || l.takeAnswer(m, sdp) != nil)
	if described || l.early == nil && m.Header("P-Early-Media") != "" {
		l.turnTo(m.To.Tag)
	}
	return l.early != nil && l.early.tag == m.To.Tag && l.authorise(m) || described
}

// authorise lets the far end's voice in, or shuts it out. It reports whether the message has a say in that.
func (l *outgoing) authorise(m *sipua.Message) bool {
	said, stream := authorisation(m), l.media.stream
	if said != "" {
		l.early.barred = !said.sends()
	}
	if l.early.barred {
		stream.Remote = netip.AddrPort{}
	}
	if said != "" || l.early.barred {
		l.voice.SetStream(stream)
	}
	return said != ""
}

// earlyVoice returns the voice if there may be something to hear before the answer.
func (l *outgoing) earlyVoice() call.Voice {
	if l.early == nil || l.early.barred || !l.media.direction.sends() {
		return nil
	}
	return l.audible()
}

// Reinvited implements sipua.Handler. Before the answer, an UPDATE may start or end early media.
func (l *outgoing) Reinvited(m *sipua.Message) (sipua.Status, sipua.Content) {
	before := l.earlyVoice()
	status, content := l.leg.Reinvited(m)
	if l.answered || status != sipua.OK || len(content.Body) == 0 {
		return status, content
	}
	l.turnTo(m.From.Tag)
	l.early.updated = true
	l.authorise(m)
	if voice := l.earlyVoice(); voice != nil && before == nil {
		l.line.Report(call.Progress{Voice: voice})
	}
	return status, content
}

// takeFinal takes the media of the 2xx, and reports whether the session has any. Some peers answer our
// offer only in a provisional response.
func (l *outgoing) takeFinal(m *sipua.Message, sdp []byte) bool {
	if sdp != nil && !l.stale(m) {
		return l.takeAnswer(m, sdp) != nil
	}
	if l.early != nil && l.early.barred {
		l.voice.SetStream(l.media.stream)
	}
	return l.media.stream.Codec != 0
}
