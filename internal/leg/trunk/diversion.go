package trunk

import (
	"cmp"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

// In an IAM, about the way that the call has come.
var (
	redirecting    = indicator{isup.ParamRedirectionInformation, 0, 0x07}
	originalReason = indicator{isup.ParamRedirectionInformation, 0, 0xf0}
	redirections   = indicator{isup.ParamRedirectionInformation, 1, 0x07}
	lastReason     = indicator{isup.ParamRedirectionInformation, 1, 0xf0}
)

func (x *Exchange) readRedirection(iam message) *call.Redirection {
	number := func(code isup.Code) isup.Number { return x.Plan.Globalize(parseNumber(iam.value(code))) }
	return convert.Redirection(number(isup.ParamOriginalCalledNumber), number(isup.ParamRedirectingNumber), inap.Redirection{
		Indicator: iam.read(redirecting), OriginalReason: iam.read(originalReason) >> 4,
		Counter: iam.read(redirections), Reason: iam.read(lastReason) >> 4,
	})
}

func (x *Exchange) writeRedirection(iam *message, r call.Redirection) {
	const diverted, maxCount = 3, 5
	number := func(code isup.Code, d call.Diversion) {
		if d.Digits == "" {
			iam.remove(code)
		} else {
			iam.set(code, x.localCaller(call.Caller{Number: d.Number, Withheld: d.Withheld}).Append(nil))
		}
	}
	number(isup.ParamRedirectingNumber, r.Last)
	number(isup.ParamOriginalCalledNumber, r.Original)
	iam.set(isup.ParamRedirectionInformation, []byte{0, byte(r.Last.Reason)<<4 | min(max(r.Count, 1), maxCount)})
	if r.Original.Reason <= call.DivertedAlways { // the later reasons have no code in this field
		iam.write(originalReason, byte(r.Original.Reason)<<4)
	}
	if x.Variant == isup.ITU {
		iam.write(redirecting, diverted)
	}
}

// In an ACM or a CPG, about where the call is going.
var (
	callerMaySee     = indicator{isup.ParamCallDiversion, 0, 0x07}
	divertedFor      = indicator{isup.ParamCallDiversion, 0, 0x78}
	targetRestricted = indicator{isup.ParamRedirectionNumberRestriction, 0, 0x03}
)

const seeNothing, seeNumber, seeNoNumber = 1, 2, 3

var forwardingReasons = map[isup.Event]call.DiversionReason{
	isup.EventForwardedBusy: call.DivertedBusy, isup.EventForwardedNoReply: call.DivertedNoReply,
	isup.EventForwardedUnconditional: call.DivertedAlways,
}

func forwardingEvent(to *call.Diversion) isup.Event {
	for event, reason := range forwardingReasons {
		if to != nil && to.Reason == reason {
			return event
		}
	}
	return isup.EventForwardedUnconditional
}

func (x *Exchange) readForwarding(m message) (to *call.Diversion, forwarded bool) {
	reason, forwarded := forwardingReasons[eventOf(m)]
	if !forwarded && !x.notifies(m, diverting) && !m.has(isup.ParamCallDiversion) || m.read(callerMaySee) == seeNothing {
		return nil, false
	}
	number := x.global(parseNumber(m.value(isup.ParamRedirectionNumber)))
	if number.Digits == "" {
		return nil, true
	}
	return &call.Diversion{
		Number:   number,
		Withheld: m.flag(targetRestricted) || m.read(callerMaySee) == seeNoNumber,
		Reason:   cmp.Or(call.DiversionReason(m.read(divertedFor)>>3), reason),
	}, true
}

func (x *Exchange) writeForwarding(m *message, to *call.Diversion) {
	if was, _ := x.readForwarding(*m); m.foreign() && !differs(to, was) {
		return
	}
	x.writeNotification(m, diverting)
	// ANSI has no way to say that the number is withheld.
	if to == nil || to.Digits == "" || to.Withheld && x.Variant == isup.ANSI {
		m.remove(isup.ParamRedirectionNumber)
		return
	}
	m.set(isup.ParamRedirectionNumber, x.local(to.Number).Append(nil))
	if x.Variant == isup.ANSI {
		return
	}
	m.write(callerMaySee, seeNumber)
	m.write(divertedFor, byte(to.Reason)<<3&divertedFor.mask)
	if to.Withheld {
		m.write(callerMaySee, seeNoNumber)
		m.write(targetRestricted, byte(isup.PresentationRestricted))
	}
}
