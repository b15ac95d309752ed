package convert

import (
	"cmp"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
)

// Indicators of an ACM or a CPG.
var (
	Event            = Bits(isup.ParamEventInformation, 0, 0x7f)
	InBandAvailable  = Bits(isup.ParamOptionalBackwardCall, 0, 0x01)
	CallerMaySee     = Bits(isup.ParamCallDiversion, 0, 0x07)
	DivertedFor      = Bits(isup.ParamCallDiversion, 0, 0x78)
	TargetRestricted = Bits(isup.ParamRedirectionNumberRestriction, 0, 0x03)
)

const seeNothing, seeNumber, seeNoNumber = 1, 2, 3

// MaySee is the value of CallerMaySee for a call that has gone there.
func MaySee(to call.Diversion) byte {
	if to.Withheld {
		return seeNoNumber
	}
	return seeNumber
}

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

// Forwarding reads where an ACM or a CPG with this event says that the call has gone. It reports false
// if it has not, or if the caller is not to be told.
func (d Dialect) Forwarding(m Message, event isup.Event) (to call.Diversion, forwarded bool) {
	reason, forwarded := forwardingReasons[event]
	forwarded = forwarded || d.Notifies(m, Diverting) || len(m.Value(isup.ParamCallDiversion)) > 0
	return call.Diversion{
		Number:   d.Number(m, isup.ParamRedirectionNumber),
		Withheld: m.Flag(TargetRestricted) || m.Read(CallerMaySee) == seeNoNumber,
		Reason:   cmp.Or(call.DiversionReason(m.Read(DivertedFor)>>3), reason),
	}, forwarded && m.Read(CallerMaySee) != seeNothing
}
