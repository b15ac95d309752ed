// Package convert turns ISUP's messages, numbers and causes into the call model's terms, and back.
// The legs share it, since SIP-I carries ISUP and sipconv speaks in ISUP's terms too.
package convert

import (
	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
)

// Number keeps a number's digits and nature.
func Number(n isup.Number) call.Number {
	if n.Digits == "" {
		return call.Number{}
	}
	return call.Number{Digits: n.Digits, Nature: call.Nature(n.Nature)}
}

// ISUPNumber is the reverse of Number.
func ISUPNumber(n call.Number) isup.Number {
	return isup.Number{Digits: n.Digits, Nature: isup.Nature(n.Nature), Plan: isup.PlanISDN}
}

// Caller reads a calling party number.
func Caller(n isup.Number) call.Caller {
	if n.Presentation == isup.PresentationUnavailable {
		return call.Caller{}
	}
	return call.Caller{
		Number:   Number(n),
		Withheld: n.Presentation != isup.PresentationAllowed, // the fourth value is "restricted by the network"
		Verified: n.Screening == isup.ScreeningNetwork || n.Screening == isup.ScreeningPassed,
	}
}

// ISUPCaller is the reverse of Caller.
func ISUPCaller(c call.Caller) isup.Number {
	n := ISUPNumber(c.Number)
	if c.Withheld {
		n.Presentation = isup.PresentationRestricted
	}
	if c.Verified {
		n.Screening = isup.ScreeningNetwork
	}
	return n
}

// Cause keeps a cause's value and location.
func Cause(c isup.Cause) call.Cause {
	return call.Cause{Value: call.CauseValue(c.Value), Location: call.Location(c.Location)}
}

// ISUPCause is the reverse of Cause.
func ISUPCause(c call.Cause) isup.Cause {
	return isup.Cause{Value: isup.CauseValue(c.Value), Location: isup.Location(c.Location)}
}

// Redirection reads the original called and redirecting numbers, and the indicators that go with
// them. It is nil if they say nothing.
func Redirection(original, last isup.Number, r inap.Redirection) *call.Redirection {
	if original.Digits == "" && last.Digits == "" && r.Counter == 0 {
		return nil
	}
	const reroutedWithheld, divertedWithheld = 2, 4
	all := r.Indicator == reroutedWithheld || r.Indicator == divertedWithheld
	diversion := func(n isup.Number, reason uint8) call.Diversion {
		return call.Diversion{Number: Number(n), Withheld: all || n.Presentation != isup.PresentationAllowed, Reason: call.DiversionReason(reason)}
	}
	if last.Digits == "" && r.Counter <= 1 {
		last = original
	}
	return &call.Redirection{Original: diversion(original, r.OriginalReason), Last: diversion(last, r.Reason), Count: max(1, r.Counter)}
}
