package inap

import (
	"fmt"
	"math"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
)

// An InformationType is a fact about a call that the SCF can ask for.
type InformationType int

// The information types.
const (
	CallAttemptElapsedTime   InformationType = 0
	CallStopTime             InformationType = 1
	CallConnectedElapsedTime InformationType = 2
	CalledAddress            InformationType = 3 // not in CAP
	ReleaseCause             InformationType = 30
)

var informationNames = map[InformationType]string{
	0: "callAttemptElapsedTime", 1: "callStopTime", 2: "callConnectedElapsedTime", 3: "calledAddress", 30: "releaseCause",
}

func (t InformationType) String() string { return nameOf(informationNames, "information", t) }

var (
	informationType = integerOf[InformationType]()
	attemptTime     = span{unit: time.Second, most: 255}.form()
	connectedTime   = span{unit: tenth, most: math.MaxInt32}.form()

	shortDate, longDate = dateForm(shortDateLayout), dateForm(longDateLayout)
)

const shortDateLayout, longDateLayout = "060102150405", "20060102150405"

func dateForm(layout string) *form[time.Time] {
	return stringOf(parseDate,
		func(t time.Time, b []byte) []byte { return decimal.pack(b, t.Format(layout), filler) },
		func(t time.Time) string { return t.Format(time.DateTime) },
		func(t time.Time) bool { return !t.IsZero() })
}

func parseDate(b []byte) (time.Time, error) {
	digits := decimal.unpack(b, 2*len(b))
	t, err := time.Parse(pick(len(digits) == len(shortDateLayout), shortDateLayout, longDateLayout), digits)
	if err != nil {
		return t, fmt.Errorf("%x is not a date and a time", b)
	}
	return t, nil
}

// CallInformationRequest asks for a CallInformationReport when a leg ends.
type CallInformationRequest struct {
	Types []InformationType
	Leg   Leg // CalledLeg by default, and in CS-1
	Extra []Extra
}

// Code returns CodeCallInformationRequest.
func (*CallInformationRequest) Code() Code { return CodeCallInformationRequest }

func (o *CallInformationRequest) layout(p Protocol) (group, *[]Extra) {
	return sequence(
		required(0, "requestedInformationTypeList", listOf(&o.Types, ber.Enumerated, informationType.at)),
		optional(3, "legID", sendingSide.withDefault(&o.Leg, CalledLeg)).onlyIf(p.has(informationLeg)),
	), &o.Extra
}

// An Information is one fact about a call. Its type says which other field holds it.
type Information struct {
	Type    InformationType
	Elapsed time.Duration
	// Stopped is the switch's clock time. The zone is not sent, and is read as UTC.
	Stopped time.Time
	Called  isup.Number
	Cause   isup.Cause
}

func (i *Information) layout(p Protocol) value {
	of := func(t InformationType, v value) field {
		return optional(uint32(t), "value", v).when(i.Type == t).always()
	}
	return sequence(
		required(0, "requestedInformationType", informationType.at(&i.Type)),
		required(1, "requestedInformationValue", choice(
			of(CallAttemptElapsedTime, attemptTime.at(&i.Elapsed)),
			of(CallStopTime, pick(p.has(fourDigitYear), longDate, shortDate).at(&i.Stopped)),
			of(CallConnectedElapsedTime, connectedTime.at(&i.Elapsed)),
			of(CalledAddress, address.at(&i.Called)),
			of(ReleaseCause, cause.at(&i.Cause)),
		)),
	)
}

// CallInformationReport gives what CallInformationRequest asked for.
type CallInformationReport struct {
	Information []Information
	Leg         Leg // CalledLeg by default, and in CS-1
	Extra       []Extra
}

// Code returns CodeCallInformationReport.
func (*CallInformationReport) Code() Code { return CodeCallInformationReport }

func (o *CallInformationReport) layout(p Protocol) (group, *[]Extra) {
	item := func(i *Information) value { return i.layout(p) }
	return sequence(
		required(0, "requestedInformationList", listOf(&o.Information, ber.Sequence, item)),
		optional(3, "legID", receivingSide.withDefault(&o.Leg, CalledLeg)).onlyIf(p.has(informationLeg)),
	), &o.Extra
}
