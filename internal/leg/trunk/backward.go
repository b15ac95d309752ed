package trunk

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

var calledStatus = convert.Bits(isup.ParamBackwardCall, 0, 0x0c)

const subscriberFree = byte(isup.StatusSubscriberFree) << 2

// backwardCall has the values of RFC 3398, 8.2.3: charge, and an ordinary subscriber.
var backwardCall = param(isup.ParamBackwardCall, isup.BackwardCall{Charge: 2, Category: 1, ISUPAllTheWay: true}.Append(nil)...)

func eventParam(e isup.Event) isup.Param { return param(isup.ParamEventInformation, e.Append(nil)...) }

// eventOf says what an ACM or a CPG reports.
func eventOf(m message) isup.Event {
	event := isup.Event(m.Read(convert.Event))
	if m.Type == isup.ACM || event == isup.EventProgress || event == isup.EventInBand {
		if m.Read(calledStatus) == subscriberFree {
			return isup.EventAlerting
		}
	}
	return event
}

func writeAlerting(m *message) {
	switch {
	case eventOf(*m) == isup.EventAlerting:
	case m.Type == isup.ACM:
		m.Write(calledStatus, subscriberFree)
	default:
		m.Write(convert.Event, byte(isup.EventAlerting))
	}
}

// writeConnected answers a request for the connected number, if only to say that there is none.
func (x *Exchange) writeConnected(m *message, connected *call.Caller) {
	if x.dialect.SetConnected(m, connected); !m.Foreign() && !m.Has(isup.ParamConnectedNumber) {
		none := isup.Number{Presentation: isup.PresentationUnavailable, Screening: isup.ScreeningNetwork}
		m.Set(isup.ParamConnectedNumber, none.Append(nil))
	}
}
