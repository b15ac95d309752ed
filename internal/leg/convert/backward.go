package convert

import (
	"cmp"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
)

// Indicators of an ACM or a CPG.
var (
	Event           = Bits(isup.ParamEventInformation, 0, 0x7f)
	InBandAvailable = Bits(isup.ParamOptionalBackwardCall, 0, 0x01)

	callerMaySee     = Bits(isup.ParamCallDiversion, 0, 0x07)
	divertedFor      = Bits(isup.ParamCallDiversion, 0, 0x78)
	targetRestricted = Bits(isup.ParamRedirectionNumberRestriction, 0, 0x03)
)

const seeNothing, seeNumber, seeNoNumber = 1, 2, 3

var forwardingReasons = map[isup.Event]call.DiversionReason{
	isup.EventForwardedBusy: call.DivertedBusy, isup.EventForwardedNoReply: call.DivertedNoReply,
	isup.EventForwardedUnconditional: call.DivertedAlways,
}

// ForwardingEvent gives unconditional forwarding, and reports false, unless there is a diversion whose
// reason has an event of its own.
func ForwardingEvent(to *call.Diversion) (_ isup.Event, exact bool) {
	for event, reason := range forwardingReasons {
		if to != nil && to.Reason == reason {
			return event, true
		}
	}
	return isup.EventForwardedUnconditional, false
}

// Forwarding reads where an ACM or a CPG says that the call has gone. It reports false if it has not, or
// if the caller is not to be told.
func (d Dialect) Forwarding(m Message) (to call.Diversion, forwarded bool) {
	reason, forwarded := forwardingReasons[isup.Event(m.Read(Event))]
	forwarded = forwarded || d.Notifies(m, diverting) || m.Has(isup.ParamCallDiversion)
	return call.Diversion{
		Number:   d.Number(m, isup.ParamRedirectionNumber),
		Withheld: m.Flag(targetRestricted) || m.Read(callerMaySee) == seeNoNumber,
		Reason:   cmp.Or(call.DiversionReason(m.Read(divertedFor)>>3), reason),
	}, forwarded && m.Read(callerMaySee) != seeNothing
}

// SetForwarding has an ACM or a CPG say that the call has been forwarded, and where to unless that is nil.
func (d Dialect) SetForwarding(m *Message, to *call.Diversion) {
	if was, _ := d.Forwarding(*m); m.Foreign() && !Differs(to, &was) {
		return
	}
	if d.Notify(m, diverting); to == nil {
		return
	}
	number, visibility := d.Local(to.Number), byte(seeNumber)
	if to.Withheld {
		visibility = seeNoNumber
	}
	switch {
	case d.Variant == isup.ITU:
		m.Write(callerMaySee, visibility)
		m.Write(divertedFor, byte(to.Reason)<<3&divertedFor.Mask)
		if to.Withheld && number.Digits != "" {
			m.Write(targetRestricted, byte(isup.PresentationRestricted))
		}
	case to.Withheld: // which ANSI has no way to say
		number = isup.Number{}
	}
	m.SetNumber(isup.ParamRedirectionNumber, number)
}

// Connected reads the number that has answered, or gives nil.
func (d Dialect) Connected(m Message) *call.Caller {
	return Known(d.Caller(m, isup.ParamConnectedNumber))
}

// SetConnected writes it, unless that is nil. ANSI has no such parameter.
func (d Dialect) SetConnected(m *Message, connected *call.Caller) {
	if d.Variant == isup.ITU && Differs(connected, d.Connected(*m)) && connected.Digits != "" {
		m.SetNumber(isup.ParamConnectedNumber, d.LocalCaller(*connected))
	}
}
