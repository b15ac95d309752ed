package inap

import (
	"math"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
)

// CallGap has the SSF ask about fewer calls.
type CallGap struct {
	// The calls that it is for: those to a prefix, those of a service, or those of a service that
	// are to or from a prefix. If none is set, the criteria are among the extras.
	Called, Calling isup.Number
	ServiceKey      *int

	// Duration is how long the gap lasts. It may be Forever or NetworkSpecific; 0 removes the gap.
	Duration time.Duration
	// Interval is the least time between two calls that pass. With Forever, none does.
	Interval time.Duration
	Manual   bool // an operator set it, not an overloaded SCP

	// What a gapped call gets. CAP cannot send both, and sends the cause.
	Announcement Announcement
	Cause        isup.Cause

	Extra []Extra
}

// NetworkSpecific leaves the duration of a gap to the SSF.
const NetworkSpecific = -2 * time.Second

var (
	gapDuration = span{unit: time.Second, least: -2, most: 86400, endless: new(-1)}.form()
	gapInterval = span{unit: time.Millisecond, most: 60000, endless: new(-1)}.form()
	controlType = oneOfTwo("sCPOverloaded", "manuallyInitiated")
	timerValue  = span{unit: time.Second, most: math.MaxInt32}.form()
)

// Code returns CodeCallGap.
func (*CallGap) Code() Code { return CodeCallGap }

func (o *CallGap) layout(p Protocol) (group, *[]Extra) {
	compound := sequence(required(0, "basicGapCriteria", choice(o.criteria()...)))
	announcement := required(0, "informationToSend", o.Announcement.layout())
	release := required(1, "releaseCause", cause.at(&o.Cause))
	both := optional(2, "both", sequence(announcement, release))
	return sequence(
		required(0, "gapCriteria", choice(append(o.criteria(),
			required(0, "compoundGapCriteria", compound).untagged(ber.Sequence))...)),
		required(1, "gapIndicators", sequence(
			required(0, "duration", gapDuration.at(&o.Duration)),
			required(1, "gapInterval", gapInterval.at(&o.Interval)),
		)),
		optional(2, "controlType", controlType.at(&o.Manual)),
		optional(3, "gapTreatment", choice(
			both.when(announcement.sends() && release.sends()).onlyIf(p.has(gapBoth)), release, announcement,
		)),
	), &o.Extra
}

func (o *CallGap) criteria() []field {
	key := integerOrNil.at(&o.ServiceKey)
	called := required(0, "calledAddressValue", address.at(&o.Called))
	calling := required(0, "callingAddressValue", address.at(&o.Calling))
	return []field{
		required(30, "callingAddressAndService", sequence(calling, required(1, "serviceKey", key))).when(calling.sends()),
		required(29, "calledAddressAndService", sequence(called, required(1, "serviceKey", key))).when(called.sends() && key.isSet()),
		called,
		required(2, "gapOnService", sequence(required(0, "serviceKey", key))),
	}
}

// Cancel withdraws an announcement or a prompt, or else every request for a report.
type Cancel struct {
	InvokeID *int // of the PlayAnnouncement or PromptAndCollectUserInformation
	All      bool
	Extra    []Extra
}

// Code returns CodeCancel.
func (*Cancel) Code() Code { return CodeCancel }

func (o *Cancel) layout(Protocol) (group, *[]Extra) {
	id := integerOrNil.at(&o.InvokeID)
	return choice(
		required(0, "invokeID", id),
		required(1, "allRequests", null.at(&o.All)),
		required(2, "callSegmentToCancel", sequence(optional(0, "invokeID", id))),
	), &o.Extra
}

// ResetTimer restarts the timer on which the SSF waits for instructions.
type ResetTimer struct {
	Timer time.Duration
	Extra []Extra
}

// Code returns CodeResetTimer.
func (*ResetTimer) Code() Code { return CodeResetTimer }

func (o *ResetTimer) layout(Protocol) (group, *[]Extra) {
	return sequence(required(1, "timervalue", timerValue.at(&o.Timer))), &o.Extra
}

// ActivityTest asks whether the SSF still has the dialogue. Its result is empty.
type ActivityTest struct{}

// Code returns CodeActivityTest.
func (*ActivityTest) Code() Code { return CodeActivityTest }

func (*ActivityTest) layout(Protocol) (group, *[]Extra) { return group{}, nil }
