package voip

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

// signal returns the ISUP to go with an event (RFC 3372), or nil for a peer that takes none. That is
// the message which the event came from, as far as it fits, and otherwise one of our own.
func (l *leg) signal(e call.Event) []byte {
	if !l.peer.SIPI {
		return nil
	}
	var m *draft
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
func (l *leg) draft(c call.Carried, types ...isup.Type) (m *draft, empty bool) {
	m, err := l.decode(l.peer.Variant, c.ISUP)
	if empty = err != nil || c.ANSI != (l.peer.Variant == isup.ANSI) || !m.Is(types...); empty {
		m.Message = convert.NewMessage(types[0])
	} else if !l.peer.Trusted {
		m.anonymise()
	}
	if len(c.UserToUser) > 0 {
		m.Set(isup.ParamUserToUserInformation, c.UserToUser)
	}
	return m, empty
}

func (l *leg) initialAddress(s call.Setup) *draft {
	m, empty := l.draft(s.Carried, isup.IAM)
	if empty {
		m.Params = append(blankIAM(), m.Params...)
		m.dialect.SetBearer(&m.Message, s.Bearer, call.PCMU)
	}
	if !l.peer.Trusted {
		s = withoutSecrets(s)
	}
	m.setSetup(s)
	return m
}

// backward gives the one ACM of a call, and after that CPGs.
func (l *leg) backward(c call.Carried, event isup.Event, audible bool) *draft {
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
		m.Set(isup.ParamEventInformation, event.Append(nil))
	case event == isup.EventAlerting:
		status = isup.StatusSubscriberFree
		fallthrough
	default:
		m.setBackwardCall(status)
	}
	m.SetFlag(convert.InBandAvailable, audible)
	return m
}

func (d *draft) setBackwardCall(status isup.CalledStatus) {
	const charge = 2
	d.Set(isup.ParamBackwardCall, isup.BackwardCall{Charge: charge, Status: status, Interworking: true}.Append(nil))
}

func (l *leg) proceeding(e call.Progress) *draft {
	event := isup.EventProgress
	if forwarding, exact := convert.ForwardingEvent(e.To); exact || e.Forwarded {
		event = forwarding
	} else if e.Voice != nil {
		event = isup.EventInBand
	}
	m := l.backward(e.Carried, event, e.Voice != nil)
	if valueOf(e.To).Withheld && !l.peer.Trusted {
		e.To = &call.Diversion{Withheld: true, Reason: e.To.Reason}
	}
	if e.Forwarded || e.To != nil {
		m.dialect.SetForwarding(&m.Message, e.To)
	}
	return m
}

// forwardedTo reads where an ACM or a CPG says that the call has gone. It is nil if it has not.
func (d *draft) forwardedTo() *call.Diversion {
	if to, forwarded := d.dialect.Forwarding(d.Message); forwarded {
		return &to
	}
	return nil
}

func (l *leg) answering(e call.Answer) *draft {
	types := []isup.Type{isup.ANM}
	if !l.addressed && l.peer.Variant == isup.ITU { // ANSI has no CON
		types = []isup.Type{isup.CON, isup.ANM}
	}
	m, empty := l.draft(e.Carried, types...)
	if empty && !l.addressed {
		m.setBackwardCall(isup.StatusNoIndication)
	}
	if l.peer.Trusted || !valueOf(e.Connected).Withheld {
		m.dialect.SetConnected(&m.Message, e.Connected)
	}
	return m
}

func (l *leg) releasing(e call.Release) *draft {
	m, empty := l.draft(e.Carried, isup.REL)
	if cause, ok := causeIn(m.Message.Message); empty || ok && cause.Value != e.Cause.Value {
		m.Set(isup.ParamCauseIndicators, convert.ISUPCause(e.Cause).Append(nil))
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

func (l *leg) suspending(e call.Suspend) *draft {
	m, empty := l.draft(e.Carried, convert.SuspendType(e))
	if empty {
		m.Set(isup.ParamSuspendResume, []byte{0})
		m.SetFlag(convert.ByNetwork, e.ByNetwork)
	}
	return m
}

func (l *leg) holding(e call.Hold) *draft {
	m, empty := l.draft(e.Carried, isup.CPG, isup.FAC)
	if empty {
		m.Set(isup.ParamEventInformation, isup.EventProgress.Append(nil))
		m.dialect.Notify(&m.Message, convert.HoldNotification(e))
	}
	return m
}

// releaseComplete returns an RLC.
func releaseComplete(v isup.Variant) []byte {
	return (&draft{Message: convert.NewMessage(isup.RLC), dialect: convert.Dialect{Variant: v}}).encode()
}
