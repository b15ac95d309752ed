package inap

import (
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
)

// InitialDP asks the SCF for instructions about a call that has met a trigger.
type InitialDP struct {
	ServiceKey int
	// Event is the detection point. CAP v2 lacks AnalysedInformation, and gets CollectedInfo for it.
	Event EventType
	// Called is the called party number or, where none came, Dialled.
	Called isup.Number
	// Dialled is CAP's calledPartyBCDNumber, or INAP's dialledDigits, which ETSI has no SSF send.
	// Where it equals Called, CAP sends it alone, as a switch does for a call from a mobile.
	Dialled           isup.Number
	Calling           isup.Number
	AdditionalCalling isup.Number
	Category          isup.Category
	LocationNumber    isup.Number
	OriginalCalled    isup.Number
	Redirecting       isup.Number
	Redirection       Redirection
	Bearer            Bearer
	Cause             isup.Cause // at a trigger on failure; not in CS-1 or CAP v2

	// Only CAP sends these, though they are read in any protocol.
	IMSI          string
	Location      Location
	CallReference []byte
	MSC           isup.Number // the address of the mobile switching centre

	Extra []Extra
}

// Code returns CodeInitialDP.
func (*InitialDP) Code() Code { return CodeInitialDP }

func (o *InitialDP) layout(p Protocol) (group, *[]Extra) {
	dialledAlone := p.has(dialledAsBCD) && o.Called == o.Dialled
	return sequence(
		required(0, "serviceKey", integer.at(&o.ServiceKey)),
		optional(1, "dialledDigits", number.at(&o.Dialled)).onlyIf(false),
		optional(2, "calledPartyNumber", number.at(&o.Called)).when(!dialledAlone),
		optional(3, "callingPartyNumber", number.at(&o.Calling)),
		optional(5, "callingPartysCategory", category.at(&o.Category)),
		optional(10, "locationNumber", number.at(&o.LocationNumber)),
		optional(12, "originalCalledPartyID", number.at(&o.OriginalCalled)),
		untypedFrom(23),
		optional(25, "additionalCallingPartyNumber", additionalCalling.at(&o.AdditionalCalling)),
		optional(27, "bearerCapability", choice(
			optional(0, "bearerCap", bearerCapability.at(&o.Bearer)),
			optional(1, "tmr", bearerAsMedium.at(&o.Bearer)),
		)),
		optional(28, "eventTypeBCSM", pick(p.has(analysedTrigger), eventType, earlierTrigger).at(&o.Event)),
		optional(29, "redirectingPartyID", number.at(&o.Redirecting)),
		optional(30, "redirectionInformation", redirection.at(&o.Redirection)),
		optional(17, "cause", cause.at(&o.Cause)).onlyIf(p.has(triggerCause)),
		untypedFrom(31),
		optional(50, "iMSI", imsi.at(&o.IMSI)).onlyIf(p.has(mobileData)),
		optional(52, "locationInformation", o.Location.layout()).onlyIf(p.has(mobileData)),
		optional(54, "callReferenceNumber", octets.at(&o.CallReference)).onlyIf(p.has(mobileData)),
		optional(55, "mscAddress", mobileNumber.at(&o.MSC)).onlyIf(p.has(mobileData)),
		optional(56, "calledPartyBCDNumber", mobileNumber.at(&o.Dialled)).onlyIf(p.has(dialledAsBCD)),
		optional(59, "initialDPArgExtension", initialDPExtension(p)).onlyIf(false),
	).then(func() {
		if !hasDigits(o.Called) && hasDigits(o.Dialled) {
			o.Called = o.Dialled
		}
	}), &o.Extra
}

func initialDPExtension(p Protocol) group {
	if p.has(gatewaySecond) {
		return sequence(shown(1, "gmscAddress", mobileNumber))
	}
	return sequence(shown(0, "gmscAddress", mobileNumber), shown(1, "forwardingDestinationNumber", number))
}

var (
	earlierTrigger = numeric(
		func(n int) EventType { return EventType(n) },
		func(t EventType) int { return int(pick(t == AnalysedInformation, CollectedInfo, t)) }, show, nonZero)
	additionalCalling = stringOf(parseAddress, func(n isup.Number, b []byte) []byte {
		return GenericNumber{QualifierAdditionalCalling, n}.append(b)
	}, numberText, hasDigits)
)

// Connect routes the call to a number.
type Connect struct {
	// Destinations are tried in order. Only ITU's INAP allows more than one.
	Destinations   []isup.Number
	Category       isup.Category
	OriginalCalled isup.Number
	Redirecting    isup.Number
	Redirection    Redirection
	GenericNumbers []GenericNumber // not in CS-1

	// CutAndPaste is how many leading digits of the dialled number the destination replaces; with
	// nil it replaces them all. It and the next two are not in CAP.
	CutAndPaste   *int
	Calling       isup.Number
	CorrelationID string

	Extra []Extra
}

// Code returns CodeConnect.
func (*Connect) Code() Code { return CodeConnect }

func (o *Connect) layout(p Protocol) (group, *[]Extra) {
	return sequence(
		required(0, "destinationRoutingAddress", listOf(&o.Destinations, ber.OctetString, number.at)),
		optional(2, "correlationID", genericDigits.at(&o.CorrelationID)).onlyIf(p.has(switchRouting)),
		optional(3, "cutAndPaste", integerOrNil.at(&o.CutAndPaste)).onlyIf(p.has(switchRouting)),
		optional(6, "originalCalledPartyID", number.at(&o.OriginalCalled)),
		untypedFrom(26),
		optional(27, "callingPartyNumber", number.at(&o.Calling)).onlyIf(p.has(switchRouting)),
		optional(28, "callingPartysCategory", category.at(&o.Category)),
		optional(29, "redirectingPartyID", number.at(&o.Redirecting)),
		optional(30, "redirectionInformation", redirection.at(&o.Redirection)),
		untypedFrom(12),
		optional(14, "genericNumbers", genericNumbers(&o.GenericNumbers)).onlyIf(p.has(connectGenerics)),
		shown(19, "chargeNumber", number),
		untypedFrom(31),
	), &o.Extra
}

func genericNumbers(numbers *[]GenericNumber) value {
	return listOf(numbers, ber.OctetString, genericNumber.at)
}

// Continue lets the call go on from where it was suspended.
type Continue struct{}

// Code returns CodeContinue.
func (*Continue) Code() Code { return CodeContinue }

func (*Continue) layout(Protocol) (group, *[]Extra) { return group{}, nil }

// ContinueWithArgument is Continue with changes to the call.
type ContinueWithArgument struct {
	Leg            Leg             // only in CS-2
	Category       isup.Category   // only in CAP
	GenericNumbers []GenericNumber // only in CAP
	Extra          []Extra
}

// Code returns CodeContinueWithArgument.
func (*ContinueWithArgument) Code() Code { return CodeContinueWithArgument }

func (o *ContinueWithArgument) layout(p Protocol) (group, *[]Extra) {
	return sequence(
		optional(0, "legID", sendingSide.at(&o.Leg)).onlyIf(p.has(addressedLeg)),
		optional(12, "callingPartysCategory", category.at(&o.Category)).onlyIf(p.has(continueChanges)),
		optional(16, "genericNumbers", genericNumbers(&o.GenericNumbers)).onlyIf(p.has(continueChanges)),
		shown(50, "chargeNumber", number),
	), &o.Extra
}

// CollectInformation has the SSF collect more digits, and report them at CollectedInfo.
type CollectInformation struct{ Extra []Extra }

// Code returns CodeCollectInformation.
func (*CollectInformation) Code() Code { return CodeCollectInformation }

func (o *CollectInformation) layout(p Protocol) (group, *[]Extra) {
	return group{optional: !p.has(collectArgument)}, &o.Extra
}

// ReleaseCall ends the call.
type ReleaseCall struct {
	Cause isup.Cause // 31 by default
	Extra []Extra
}

// Code returns CodeReleaseCall.
func (*ReleaseCall) Code() Code { return CodeReleaseCall }

func (o *ReleaseCall) layout(Protocol) (group, *[]Extra) {
	why := cause.withDefault(&o.Cause, normalUnspecified)
	return choice(
		optional(0, "cause", why).untagged(ber.OctetString).always(),
		optional(1, "associatedCallSegment", sequence(optional(1, "cause", why))),
		optional(2, "allCallSegments", sequence(optional(0, "cause", why))),
	), &o.Extra
}
