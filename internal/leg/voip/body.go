package voip

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

// A body is what a peer's message carries.
type body struct {
	sdp     []byte       // nil if it has none
	message isup.Message // of type 0 if it has none
	call.Carried
	// problem is the reason to refuse the message, if it can be refused.
	problem *mediaError
}

func (b body) variant() isup.Variant {
	if b.ANSI {
		return isup.ANSI
	}
	return isup.ITU
}

// open reads a message's body. ISUP is taken if it is of one of these types.
func (l *leg) open(m *sipua.Message, types ...isup.Type) (b body) {
	b.UserToUser = sipconv.ParseUserToUser(m.List("User-to-User"))
	if len(m.Body) == 0 {
		return b
	}
	if m.Encoded() {
		b.problem = &mediaError{sipua.UnsupportedMediaType, 399, "a body with a content coding cannot be read"}
		return b
	}
	parts, err := sipconv.ParseBody(sipconv.Entity{Type: m.Header("Content-Type"), Disposition: m.Header("Content-Disposition"), Data: m.Body}, l.peer.Variant)
	if len(parts.SDP) > 0 {
		b.sdp = parts.SDP
	}
	switch {
	case errors.Is(err, sipconv.ErrUnsupportedBody):
		b.problem = &mediaError{sipua.UnsupportedMediaType, 399, err.Error()}
	case err != nil:
		b.problem = &mediaError{sipua.BadRequest, 399, err.Error()}
	case parts.ISUP == nil:
	case l.peer.SIPI && types != nil:
		l.openISUP(&b, m, parts, types)
	case parts.ISUPRequired && !l.peer.SIPI:
		b.problem = &mediaError{sipua.UnsupportedMediaType, 399, "this peer is not set to send ISUP"}
	}
	return b
}

func (l *leg) openISUP(b *body, m *sipua.Message, parts sipconv.Body, types []isup.Type) {
	d, err := l.decode(parts.Variant, bytes.Clone(parts.ISUP))
	if err == nil && !d.Is(types...) {
		err = fmt.Errorf("%v has no place in this message", d.Type)
	}
	switch {
	case err != nil && parts.ISUPRequired:
		b.problem = &mediaError{sipua.BadRequest, 399, "malformed ISUP: " + err.Error()}
		return
	case err != nil:
		l.shard.Malformed(fmt.Errorf("from %s: ISUP body: %w", m.Flow.Remote, err))
		return
	case !l.peer.Trusted:
		if d.anonymise(); d.Type == isup.IAM {
			d.Write(convert.Category, byte(isup.CategoryOrdinary))
			d.SetFlag(convert.Translated, false)
		}
	}
	if b.ISUP = d.encode(); b.ISUP == nil {
		return
	}
	b.message, b.ANSI = d.Message.Message, parts.Variant == isup.ANSI
	if b.UserToUser == nil {
		b.UserToUser, _ = d.Get(isup.ParamUserToUserInformation)
	}
}

// content puts together a description, ISUP and user-to-user information. Each may be nil.
func (l *leg) content(sdp, signal, userToUser []byte) sipua.Content {
	entity := sipconv.Body{SDP: sdp, ISUP: signal, Variant: l.peer.Variant}.Entity()
	c := sipua.Content{Type: entity.Type, Body: entity.Data}
	add(&c, "Content-Disposition", entity.Disposition)
	if len(signal) > 0 {
		add(&c, "MIME-Version", "1.0")
	}
	if len(userToUser) > 0 {
		add(&c, "User-to-User", sipconv.UserToUser(userToUser))
	}
	return c
}

// add gives content a header for each value that is not empty.
func add(c *sipua.Content, name string, values ...string) {
	for _, value := range values {
		if value != "" {
			c.Headers = append(c.Headers, sipua.Header{Name: name, Value: value})
		}
	}
}

// informative are the ISUP messages that INFO may carry. None of them sets up or clears a call, or
// acts on a circuit.
var informative = []isup.Type{
	isup.USR, isup.SUS, isup.RES, isup.CPG, isup.INR, isup.INF, isup.IDR, isup.IRS, isup.FAC, isup.FAR, isup.FAA, isup.FRJ,
	isup.FOT, isup.APM, isup.PRI, isup.LOP, isup.NRM, isup.CRG, isup.PAM,
}

// Informed implements sipua.Handler.
func (l *leg) Informed(m *sipua.Message) (sipua.Status, sipua.Content) {
	l.Loop().Blame(l)
	if kind := m.ContentType(); (kind == dtmfRelayType || kind == dtmfType) && !m.Encoded() {
		return l.pressed(m), sipua.Content{}
	}
	b := l.open(m, informative...)
	switch signal := l.received(b); {
	case b.problem != nil:
		return l.refusal(m, b.problem)
	case b.ISUP == nil:
	case signal.dialect.Notifies(signal.Message, convert.RemoteHold, convert.RemoteRetrieval):
		l.line.Report(call.Hold{Retrieved: signal.dialect.Notifies(signal.Message, convert.RemoteRetrieval), Carried: b.Carried})
	case signal.Is(isup.SUS, isup.RES):
		l.line.Report(convert.Suspend(signal.Message, b.Carried))
	default:
		l.line.Report(call.Info{Carried: b.Carried})
	}
	return sipua.OK, sipua.Content{}
}

// inform sends an event's ISUP in an INFO, if the peer takes that.
func (l *leg) inform(e call.Event) {
	if signal := l.signal(e); signal != nil {
		l.session.Info(l.content(nil, signal, nil))
	}
}
