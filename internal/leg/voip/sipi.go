package voip

import (
	"cmp"
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

const (
	// Bits of the optional backward call indicators, and of the suspend and resume indicators.
	inBand, byNetwork = 0x01, 0x01

	// What the call diversion information lets the caller be told.
	tellNothing, tellNumber, tellWithoutNumber = 1, 2, 3

	// Notifications, each marked as the last of its parameter.
	remoteHold, remoteRetrieval, callIsDiverting = 0xf9, 0xfa, 0xfb
)

var notifications = [...]isup.Code{isup.ITU: isup.ParamGenericNotification, isup.ANSI: isup.ParamNotificationIndicator}

var forwardingEvents = map[call.DiversionReason]isup.Event{
	call.DivertedBusy: isup.EventForwardedBusy, call.DivertedNoReply: isup.EventForwardedNoReply, call.DivertedAlways: isup.EventForwardedUnconditional,
}

// signal returns the ISUP to go with an event (RFC 3372), or nil for a peer that takes none. That is
// the message which the event came from, as far as it fits, and otherwise one of our own.
func (l *leg) signal(e call.Event) []byte {
	if !l.peer.SIPI {
		return nil
	}
	var m numbering
	switch e := e.(type) {
	case call.Setup:
		m = l.initialAddress(e)
	case call.Progress:
		m = l.proceeding(e)
	case call.Alerting:
		m = l.backward(e.Carried, isup.EventAlerting, e.Voice != nil)
	case call.Answer:
		m = l.answering(e)
	case call.Release:
		m = l.releasing(e)
	case call.Suspend:
		m = l.suspending(e)
	case call.Hold:
		m = l.holding(e)
	case call.Info:
		m, _ = l.draft(e.Carried, informative...) // a USR of our own is dropped unless it has something to say
	}
	return m.encode()
}

// draft starts from the carried message if it is of one of the types, and reports true if it has had to
// start an empty one of the first.
func (l *leg) draft(c call.Carried, types ...isup.Type) (m numbering, empty bool) {
	d, err := decodeDraft(l.peer.Variant, c.ISUP)
	if empty = err != nil || c.ANSI != (l.peer.Variant == isup.ANSI) || !slices.Contains(types, d.Type); empty {
		d = draft{Message: isup.Message{Type: types[0]}, variant: l.peer.Variant}
	} else if !l.peer.Trusted {
		d.anonymise()
	}
	if len(c.UserToUser) > 0 {
		d.set(isup.ParamUserToUserInformation, c.UserToUser...)
	}
	return numbering{&d, l.shard.Plan}, empty
}

func (l *leg) initialAddress(s call.Setup) numbering {
	m, empty := l.draft(s.Carried, isup.IAM)
	if empty {
		m.Params = append(blankIAM(), m.Params...)
		m.setBearer(s.Bearer)
	}
	if !l.peer.Trusted {
		s = withoutSecrets(s)
	}
	m.setSetup(s)
	return m
}

// backward gives the one ACM of a call, and after that CPGs.
func (l *leg) backward(c call.Carried, event isup.Event, audible bool) numbering {
	kind, status := isup.ACM, isup.StatusNoIndication
	if l.addressed {
		kind = isup.CPG
	}
	l.addressed = true
	m, empty := l.draft(c, kind)
	switch {
	case !empty:
		return m
	case kind == isup.CPG:
		m.set(isup.ParamEventInformation, byte(event))
	case event == isup.EventAlerting:
		status = isup.StatusSubscriberFree
		fallthrough
	default:
		m.setBackwardCall(status)
	}
	m.setBits(isup.ParamOptionalBackwardCall, 0, inBand, audible)
	return m
}

func (d *draft) setBackwardCall(status isup.CalledStatus) {
	const charge = 2
	d.set(isup.ParamBackwardCall, isup.BackwardCall{Charge: charge, Status: status, Interworking: true}.Append(nil)...)
}

func (l *leg) proceeding(e call.Progress) numbering {
	to, event := valueOf(e.To), isup.EventProgress
	if forwarding, ok := forwardingEvents[to.Reason]; ok {
		event = forwarding
	} else if e.Forwarded {
		event = isup.EventForwardedUnconditional
	} else if e.Voice != nil {
		event = isup.EventInBand
	}
	m := l.backward(e.Carried, event, e.Voice != nil)
	if to.Withheld && !l.peer.Trusted {
		to.Number = call.Number{}
	}
	if was := m.forwardedTo(); e.To != nil && (was == nil || was.Number != to.Number || m.original == nil) {
		tell := byte(tellNumber)
		if to.Withheld {
			tell = tellWithoutNumber
		}
		m.setNumber(isup.ParamRedirectionNumber, convert.ISUPNumber(to.Number))
		m.set(isup.ParamCallDiversion, byte(to.Reason)<<3|tell)
		m.set(notifications[m.variant], callIsDiverting)
	}
	return m
}

// forwardedTo reads where an ACM or a CPG says that the call has gone. It is nil if it has not.
func (m numbering) forwardedTo() *call.Diversion {
	to := call.Diversion{Number: convert.Number(m.number(isup.ParamRedirectionNumber)), Withheld: hasBits(m.Message, isup.ParamRedirectionNumberRestriction, 0, 0x03)}
	forwarded := m.notifies(callIsDiverting)
	if event, ok := m.Get(isup.ParamEventInformation); ok && len(event) > 0 {
		for reason, its := range forwardingEvents {
			if isup.Event(event[0]&0x7f) == its {
				to.Reason, forwarded = reason, true
			}
		}
	}
	if diversion, _ := m.Get(isup.ParamCallDiversion); len(diversion) > 0 {
		tell := diversion[0] & 7
		to.Reason = cmp.Or(call.DiversionReason(diversion[0]>>3&0x0f), to.Reason)
		to.Withheld, forwarded = to.Withheld || tell == tellWithoutNumber, tell != tellNothing
	}
	if !forwarded {
		return nil
	}
	return &to
}

func (d *draft) notifies(notification byte) bool {
	const last = 0x80
	return slices.ContainsFunc(d.Params, func(p isup.Param) bool {
		return p.Code == notifications[d.variant] && slices.ContainsFunc(p.Value, func(b byte) bool { return b|last == notification })
	})
}

func (l *leg) answering(e call.Answer) numbering {
	types := []isup.Type{isup.ANM}
	if !l.addressed && l.peer.Variant == isup.ITU { // ANSI has no CON
		types = []isup.Type{isup.CON, isup.ANM}
	}
	m, empty := l.draft(e.Carried, types...)
	if empty && !l.addressed {
		m.setBackwardCall(isup.StatusNoIndication)
	}
	if c := e.Connected; c != nil && (l.peer.Trusted || !c.Withheld) && *c != convert.Caller(m.number(isup.ParamConnectedNumber)) {
		m.setNumber(isup.ParamConnectedNumber, convert.ISUPCaller(*c))
	}
	return m
}

func (l *leg) releasing(e call.Release) numbering {
	m, empty := l.draft(e.Carried, isup.REL)
	if cause, ok := causeIn(m.Message); empty || ok && cause.Value != e.Cause.Value {
		m.set(isup.ParamCauseIndicators, convert.ISUPCause(e.Cause).Append(nil)...)
	}
	return m
}

// causeIn reports false unless the message has a cause from Q.850, and not a national one.
func causeIn(m isup.Message) (call.Cause, bool) {
	value, ok := m.Get(isup.ParamCauseIndicators)
	if !ok {
		return call.Cause{}, false
	}
	cause, err := isup.ParseCause(value)
	return convert.Cause(cause), err == nil && cause.Value != 0 && cause.Standard == 0
}

func (l *leg) suspending(e call.Suspend) numbering {
	kind, by := isup.SUS, byte(0)
	if e.Resumed {
		kind = isup.RES
	}
	if e.ByNetwork {
		by = byNetwork
	}
	m, empty := l.draft(e.Carried, kind)
	if empty {
		m.set(isup.ParamSuspendResume, by)
	}
	return m
}

func (l *leg) holding(e call.Hold) numbering {
	notification := byte(remoteHold)
	if e.Retrieved {
		notification = remoteRetrieval
	}
	m, empty := l.draft(e.Carried, isup.CPG, isup.FAC)
	if empty {
		m.set(isup.ParamEventInformation, byte(isup.EventProgress))
		m.set(notifications[m.variant], notification)
	}
	return m
}

// releaseComplete returns an RLC.
func releaseComplete(v isup.Variant) []byte {
	return (&draft{Message: isup.Message{Type: isup.RLC}, variant: v}).encode()
}
