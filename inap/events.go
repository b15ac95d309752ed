package inap

import (
	"bytes"
	"cmp"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
)

// An EventType is a detection point. Those that begin with O are in the originating half of the
// call model, and those with T in the terminating. Protocol.Detects says which a protocol has.
type EventType int

// The detection points.
const (
	OrigAttemptAuthorized EventType = 1
	CollectedInfo         EventType = 2
	AnalysedInformation   EventType = 3
	RouteSelectFailure    EventType = 4
	OCalledPartyBusy      EventType = 5
	ONoAnswer             EventType = 6
	OAnswer               EventType = 7
	OMidCall              EventType = 8
	ODisconnect           EventType = 9
	OAbandon              EventType = 10
	TermAttemptAuthorized EventType = 12
	TBusy                 EventType = 13
	TNoAnswer             EventType = 14
	TAnswer               EventType = 15
	TMidCall              EventType = 16
	TDisconnect           EventType = 17
	TAbandon              EventType = 18
	OTermSeized           EventType = 19 // the called party is being alerted
	CallAccepted          EventType = 27 // likewise, in the terminating half
)

var eventNames = map[EventType]string{
	1: "origAttemptAuthorized", 2: "collectedInfo", 3: "analysedInformation", 4: "routeSelectFailure",
	5: "oCalledPartyBusy", 6: "oNoAnswer", 7: "oAnswer", 8: "oMidCall", 9: "oDisconnect", 10: "oAbandon",
	12: "termAttemptAuthorized", 13: "tBusy", 14: "tNoAnswer", 15: "tAnswer", 16: "tMidCall",
	17: "tDisconnect", 18: "tAbandon", 19: "oTermSeized", 20: "oSuspend", 21: "tSuspend",
	22: "origAttempt", 23: "termAttempt", 24: "oReAnswer", 25: "tReAnswer",
	26: "facilitySelectedAndAvailable", 27: "callAccepted", 50: "oChangeOfPosition",
	51: "tChangeOfPosition", 52: "oServiceChange", 53: "tServiceChange",
}

func (t EventType) String() string { return nameOf(eventNames, "event", t) }

// defaultLeg follows TS 29.078, tables 11-1 and 11-2. A disconnect has none.
func (t EventType) defaultLeg() Leg {
	switch t {
	case OrigAttemptAuthorized, CollectedInfo, AnalysedInformation, OMidCall, OAbandon, TAbandon:
		return CallingLeg
	case RouteSelectFailure, OCalledPartyBusy, ONoAnswer, OAnswer, OTermSeized,
		TBusy, TNoAnswer, TAnswer, TMidCall, CallAccepted:
		return CalledLeg
	}
	return 0
}

// A MonitorMode says what the SSF does at a detection point.
type MonitorMode int

// The monitor modes.
const (
	Interrupted       MonitorMode = iota // report it, and wait for instructions
	NotifyAndContinue                    // report it, and go on
	Transparent                          // disarm it
)

var modeNames = map[MonitorMode]string{0: "interrupted", 1: "notifyAndContinue", 2: "transparent"}

func (m MonitorMode) String() string { return nameOf(modeNames, "mode", m) }

var (
	eventType        = integerOf[EventType]()
	monitorMode      = integerOf[MonitorMode]()
	messageType      = oneOfTwo("request", "notification")
	applicationTimer = span{unit: time.Second, most: 2047}.form()
)

// A placeholder is the least that a field can hold. CAP v4 has added collected digits to sequences
// whose earlier fields are about something else, and yet are not optional.
type placeholder []byte

// noChangeOfPosition is a list of one changeOfLocationAlt, which is empty.
var noChangeOfPosition = placeholder(ber.Append(nil, ber.Context(6).Constructed(), nil))

func (placeholder) isSet() bool { return false }
func (placeholder) reset()      {}

func (v placeholder) read(r *reader, name string, e ber.Element) ([]Extra, error) {
	if bytes.Equal(e.Value, v) {
		return nil, nil
	}
	r.noteUntyped(name, e)
	return []Extra{{Tag: e.Tag, Raw: e.Raw}}, nil
}

func (v placeholder) write(_ *writer, b []byte, f field, received []Extra) []byte {
	if len(received) > 0 {
		return append(b, received[0].Raw...)
	}
	return ber.Append(b, f.tag.Constructed(), v)
}

// A BCSMEvent arms or disarms a detection point.
type BCSMEvent struct {
	Type EventType
	Mode MonitorMode
	// Leg has a default for every type but the disconnects, where it stays 0 if none came.
	Leg    Leg
	Timer  time.Duration // for no answer
	Digits int           // how many to collect, for CollectedInfo; not in CAP v2 or v3
}

func (e *BCSMEvent) layout(p Protocol) value {
	return sequence(
		required(0, "eventTypeBCSM", eventType.at(&e.Type)),
		required(1, "monitorMode", monitorMode.at(&e.Mode)),
		optional(2, "legID", sendingSide.at(&e.Leg)),
		optional(30, "dpSpecificCriteria", choice(
			optional(1, "applicationTimer", applicationTimer.at(&e.Timer)),
			optional(0, "numberOfDigits", integer.at(&e.Digits)).onlyIf(p.has(collectedPlainly)),
			optional(3, "dpSpecificCriteriaAlt", sequence(
				optional(0, "changeOfPositionControlInfo", noChangeOfPosition).always(),
				optional(1, "numberOfDigits", integer.at(&e.Digits)),
			)).when(e.Digits != 0).onlyIf(p.has(collectedInAlt)),
		)),
	).then(func() { e.Leg = cmp.Or(e.Leg, e.Type.defaultLeg()) })
}

// RequestReportBCSMEvent asks the SSF to report events of the call.
type RequestReportBCSMEvent struct {
	Events []BCSMEvent
	Extra  []Extra
}

// Code returns CodeRequestReportBCSMEvent.
func (*RequestReportBCSMEvent) Code() Code { return CodeRequestReportBCSMEvent }

func (o *RequestReportBCSMEvent) layout(p Protocol) (group, *[]Extra) {
	event := func(e *BCSMEvent) value { return e.layout(p) }
	return sequence(required(0, "bcsmEvents", listOf(&o.Events, ber.Sequence, event))), &o.Extra
}

// EventReportBCSM reports an event that was armed.
type EventReportBCSM struct {
	Type EventType
	Leg  Leg // with the defaults of a BCSMEvent
	// Notification says that the call goes on. Otherwise the SSF waits for instructions.
	Notification bool
	Cause        isup.Cause  // of a route failure, a busy party or a disconnect
	Called       isup.Number // at CollectedInfo or AnalysedInformation
	Extra        []Extra
}

// Code returns CodeEventReportBCSM.
func (*EventReportBCSM) Code() Code { return CodeEventReportBCSM }

func (o *EventReportBCSM) layout(p Protocol) (group, *[]Extra) {
	called := sequence(optional(0, "calledPartyNumber", number.at(&o.Called)))
	why := sequence(optional(0, "cause", cause.at(&o.Cause)))
	about := func(t EventType, tag uint32, v value) field {
		return optional(tag, t.String(), v).when(o.Type == t)
	}
	return sequence(
		required(0, "eventTypeBCSM", eventType.at(&o.Type)),
		optional(2, "eventSpecificInformationBCSM", choice(
			about(CollectedInfo, 0, called).onlyIf(p.has(collectedPlainly)),
			about(AnalysedInformation, 1, called).onlyIf(p.has(collectedPlainly)),
			about(RouteSelectFailure, 2, why),
			about(OCalledPartyBusy, 3, why),
			about(ODisconnect, 7, why),
			about(TBusy, 8, why),
			about(TDisconnect, 12, why),
			optional(52, "dpSpecificInfoAlt", sequence(
				optional(0, "oServiceChange", placeholder{}).always(),
				optional(1, "tServiceChange", placeholder{}).always(),
				optional(2, "collectedInfo", called),
			)).when(o.Type == CollectedInfo && hasDigits(o.Called)).onlyIf(p.has(collectedInAlt)),
		)),
		optional(3, "legID", receivingSide.at(&o.Leg)),
		optional(4, "miscCallInfo", sequence(required(0, "messageType", messageType.at(&o.Notification)))),
	).then(func() { o.Leg = cmp.Or(o.Leg, o.Type.defaultLeg()) }), &o.Extra
}
