package inap

import (
	"time"

	"github.com/tandem-gw/tandem/isup"
)

var allProtocols = []Protocol{CS1, CS2, CAP2, CAP3, CAP4}

func national(digits string) isup.Number {
	return isup.Number{Digits: digits, Nature: isup.NatureNational, Plan: isup.PlanISDN}
}

func international(digits string) isup.Number {
	return isup.Number{Digits: digits, Nature: isup.NatureInternational, Plan: isup.PlanISDN}
}

var busy = isup.Cause{Value: 17, Location: isup.LocationLocalPublic}

// A sample is an operation that each of some protocols carries without loss, and what tshark must
// show for it: parts of lines, in order, with " | " between them.
type sample struct {
	in    feature
	op    Operation
	shows string
}

var samples = []sample{
	{everywhere, &InitialDP{
		ServiceKey: 300, Event: TermAttemptAuthorized, Called: national("8001234567"), Calling: international("441632960999"),
		Category: isup.CategoryPayphone, LocationNumber: national("1632960100"), OriginalCalled: national("1632960101"),
		AdditionalCalling: national("1632960103"), Bearer: NewBearer(isup.MediumAudio), Redirecting: national("1632960102"),
		Redirection: Redirection{Indicator: 3, OriginalReason: 1, Counter: 2, Reason: 2},
	}, "serviceKey: 300 | Called Party Number: 8001234567 | Calling Party Number: 441632960999 | (15) | locationNumber: 03106123691000 | 1632960101 | " +
		"additionalCallingPartyNumber: 0603106123691030 | 3.1 kHz audio | termAttemptAuthorized (12) | 1632960102 | call diverted (3) | user busy | counter: 2 | no reply"},
	{mobileData, &InitialDP{
		IMSI: "234150999999999", CallReference: []byte{1, 2, 3}, MSC: international("447700900001"),
		Location: Location{VLR: international("447700900002"), Number: national("1632960100"), Cell: Cell{"234", "15", 0x1234, 0x5678}},
	}, "serviceKey: 0 | 234150999999999 | 447700900002 | 32f45112345678 | callReferenceNumber: 010203 | mscAddress: 91447700090010"},
	{anyCAP, &InitialDP{Event: CollectedInfo, Called: national("7700900123"), Dialled: national("7700900123")},
		"collectedInfo (2) | National number | BCD Number: 7700900123"},
	{anyCAP, &InitialDP{Called: national("B21C"), Dialled: national("B21C"), Location: Location{Cell: Cell{"310", "260", 7, 0}}},
		"laiFixedLength: 1300620007 | BCD Number: *21#"},
	{triggerCause, &InitialDP{Event: RouteSelectFailure, Redirection: Redirection{Indicator: 3}, Cause: busy},
		"routeSelectFailure (4) | cause: 8291"},

	// tshark 4.0 misreads the category in a Connect, whoever wrote it, so its value is not checked.
	{everywhere, &Connect{
		Destinations: []isup.Number{national("1632960002")}, OriginalCalled: national("8001234567"), Category: isup.CategoryOrdinary,
		Redirecting: national("1632960102"), Redirection: Redirection{Indicator: 3, Counter: 1},
	}, "Called Party Number: 1632960002 | 8001234567 | callingPartysCategory | 1632960102 | counter: 1"},
	{switchRouting, &Connect{Destinations: []isup.Number{national("163")}, CorrelationID: "12345", CutAndPaste: new(0), Calling: national("1632960999")},
		"Called Party Number: 163 | correlationID: 20214305 | cutAndPaste: 0 | Calling Party Number: 1632960999"},
	{connectGenerics, &Connect{
		Destinations: []isup.Number{national("163")}, Category: isup.CategoryTest,
		GenericNumbers: []GenericNumber{{QualifierAdditionalCalling, national("1632960999")}},
	}, "callingPartysCategory | GenericNumber: 0603106123699099"},
	{everywhere, &Continue{}, "continue"},
	{continueWithArgument, &ContinueWithArgument{}, "ContinueWithArgumentArg"},
	{addressedLeg, &ContinueWithArgument{Leg: CalledLeg}, "sendingSideID: 02"},
	{continueChanges, &ContinueWithArgument{Category: isup.CategoryTest, GenericNumbers: []GenericNumber{{6, national("12")}}},
		"(13) | GenericNumber: 06031021"},
	{collectInformation, &CollectInformation{}, "collectInformation"},
	{everywhere, &ReleaseCall{Cause: busy}, "8291 | (17)"},

	{everywhere, &RequestReportBCSMEvent{Events: []BCSMEvent{
		{Type: ONoAnswer, Mode: Interrupted, Leg: CalledLeg, Timer: 200 * time.Second},
		{Type: TDisconnect, Mode: NotifyAndContinue, Leg: CallingLeg},
		{Type: OAbandon, Mode: Transparent, Leg: CallingLeg},
	}}, "oNoAnswer (6) | interrupted (0) | sendingSideID: 02 | applicationTimer: 200 | tDisconnect (17) | notifyAndContinue (1) | sendingSideID: 01 | oAbandon (10) | transparent (2)"},
	{collectInformation, &RequestReportBCSMEvent{Events: []BCSMEvent{{Type: CollectedInfo, Leg: CallingLeg, Digits: 4}}},
		"collectedInfo (2) | numberOfDigits: 4"},
	{everywhere, &EventReportBCSM{Type: OAnswer, Leg: CalledLeg, Notification: true}, "oAnswer (7) | receivingSideID: 02 | notification (1)"},
	{everywhere, &EventReportBCSM{Type: RouteSelectFailure, Leg: CalledLeg, Cause: busy}, "routeSelectFailureSpecificInfo | failureCause: 8291"},
	{everywhere, &EventReportBCSM{Type: OCalledPartyBusy, Leg: CalledLeg, Cause: busy}, "oCalledPartyBusySpecificInfo | busyCause: 8291"},
	{everywhere, &EventReportBCSM{Type: TBusy, Leg: CalledLeg, Cause: busy}, "tBusySpecificInfo | busyCause: 8291"},
	{everywhere, &EventReportBCSM{Type: ODisconnect, Leg: CallingLeg, Cause: busy}, "oDisconnectSpecificInfo | releaseCause: 8291 | receivingSideID: 01"},
	{everywhere, &EventReportBCSM{Type: TDisconnect, Leg: CalledLeg, Cause: busy}, "tDisconnectSpecificInfo | releaseCause: 8291"},
	{collectInformation, &EventReportBCSM{Type: CollectedInfo, Leg: CallingLeg, Called: national("1632960001")},
		"collectedInfoSpecificInfo | Called Party Number: 1632960001"},
	{anyINAP, &EventReportBCSM{Type: AnalysedInformation, Leg: CallingLeg, Called: national("1632960001")},
		"analysedInfoSpecificInfo | Called Party Number: 1632960001"},

	{everywhere, &EstablishTemporaryConnection{Address: national("1632960500"), CorrelationID: "4711"},
		"assistingSSPIPRoutingAddress: 0003106123695000 | @CAP 1632960500 | correlationID: 007411"},
	{everywhere, &ConnectToResource{}, "none (3)"},
	{everywhere, &ConnectToResource{Address: national("1632960500")}, "ipRoutingAddress (0) | 1632960500"},
	{everywhere, &DisconnectForwardConnection{}, "disconnectForwardConnection"},
	{disconnectWithArgument, &DisconnectForwardConnectionWithArgument{CallSegment: 1}, "callSegmentID: 1"},
	{addressedLeg, &DisconnectForwardConnectionWithArgument{Leg: CallingLeg, CallSegment: 1}, "sendingSideID: 01"},
	{everywhere, &PlayAnnouncement{Announcement: Announcement{Messages: []int{0}, Repetitions: 3, Duration: time.Minute, Interval: 2 * time.Second}},
		"elementaryMessageID: 0 | numberOfRepetitions: 3 | uration: 60 | nterval: 2 | disconnectFromIPForbidden: False | : False"},
	{everywhere, &PlayAnnouncement{Announcement: Announcement{Messages: []int{7, 1000}, Duration: Forever}, DisconnectFromIPForbidden: true, RequestAnnouncementComplete: true},
		"elementaryMessageIDs: 2 items | : 7 | : 1000 | uration: 0"},
	{everywhere, &PlayAnnouncement{Announcement: Announcement{Text: "hello"}}, "messageContent: hello"},
	{everywhere, &PlayAnnouncement{Announcement: Announcement{Tone: new(0), Duration: 5 * time.Second}}, "toneID: 0 | uration: 5"},
	{everywhere, &PromptAndCollectUserInformation{
		Announcement: Announcement{Messages: []int{9}}, MinDigits: 2, MaxDigits: 8, EndDigits: "#", CancelDigits: "**", StartDigits: "1",
		FirstDigitTimeout: 10 * time.Second, InterDigitTimeout: 4 * time.Second, ErrorTreatment: RepeatPrompt,
	}, "minimumNbOfDigits: 2 | maximumNbOfDigits: 8 | endOfReplyDigit: 0c | cancelDigit: 0b0b | startDigit: 01 | firstDigitTimeOut: 10 | " +
		"interDigitTimeOut: 4 | repeatPrompt (2) | interruptableAnnInd: False | disconnectFromIPForbidden: False | elementaryMessageID: 9"},
	{everywhere, &ReceivedInformation{Digits: "*120#"}, "digitsResponse: 201b020c"},
	{everywhere, &SpecializedResourceReport{}, "specializedResourceReport | @v4 allAnnouncementsComplete"},
	{reportSaysWhich, &SpecializedResourceReport{Started: true}, "firstAnnouncementStarted"},

	{everywhere, &ApplyCharging{MaxDuration: time.Minute, Release: true, Tone: true, TariffSwitch: 20 * time.Second, Party: CalledLeg},
		"@CAP maxCallPeriodDuration: 600 | @CAP releaseIfdurationExceeded | @CAP tariffSwitchInterval: 20 | sendingSideID: 02"},
	{anyCAP, &ApplyCharging{MaxDuration: time.Minute, Release: true, Tone: true, Party: CallingLeg}, "releaseIfdurationExceeded | tone: True"},
	{anyCAP, &ApplyCharging{MaxDuration: 1500 * time.Millisecond, Release: true, Party: CallingLeg}, "maxCallPeriodDuration: 15 | releaseIfdurationExceeded"},
	{anyINAP, &ApplyCharging{Characteristics: []byte{1, 2, 3}, Party: CallingLeg}, "aChBillingChargingCharacteristics: 010203"},
	{everywhere, &ApplyChargingReport{Party: CallingLeg}, "applyChargingReport | @CAP receivingSideID: 01 | @CAP timeIfNoTariffSwitch: 0 | @CAP legActive: False"},
	{anyCAP, &ApplyChargingReport{Party: CalledLeg, Elapsed: 4 * time.Second, TariffSwitched: true, BeforeSwitch: 20 * time.Second, LegActive: true},
		"receivingSideID: 02 | timeSinceTariffSwitch: 40 | tariffSwitchInterval: 200"},
	{expiryReport, &ApplyChargingReport{Party: CallingLeg, Elapsed: time.Minute, Released: true}, "timeIfNoTariffSwitch: 600 | callLegReleasedAtTcpExpiry"},
	{anyINAP, &ApplyChargingReport{Party: CallingLeg, LegActive: true, Result: []byte{1, 2, 3}}, ": 010203"},
	{everywhere, &FurnishChargingInformation{Data: []byte{1, 2, 3}}, "furnishChargingInformation | : 010203"},
	{anyCAP, &FurnishChargingInformation{Data: []byte{1, 2, 3}, Party: CalledLeg}, "freeFormatData: 010203 | sendingSideID: 02"},
	{everywhere, &SendChargingInformation{Characteristics: unhex("a1 05 a003 800109"), Party: CallingLeg}, "a105a003800109 | @CAP e1: 9 | sendingSideID: 01"},

	{everywhere, &CallInformationRequest{Types: []InformationType{CallAttemptElapsedTime, ReleaseCause}, Leg: CalledLeg},
		"callAttemptElapsedTime (0) | releaseCause (30)"},
	{informationLeg, &CallInformationRequest{Types: []InformationType{CallStopTime}, Leg: CallingLeg}, "callStopTime (1) | sendingSideID: 01"},
	{everywhere, &CallInformationReport{Leg: CalledLeg, Information: []Information{
		{Type: CallAttemptElapsedTime, Elapsed: 200 * time.Second},
		{Type: CallStopTime, Stopped: time.Date(2026, 3, 1, 12, 34, 56, 0, time.UTC)},
		{Type: CallConnectedElapsedTime},
		{Type: ReleaseCause, Cause: busy},
	}}, "callAttemptElapsedTimeValue: 200 | callStopTimeValue: | callConnectedElapsedTimeValue: 0 | releaseCauseValue: 8291"},
	{anyINAP, &CallInformationReport{Leg: CalledLeg, Information: []Information{{Type: CalledAddress, Called: national("1632")}}},
		"calledAddressValue: 0003106123"},

	{callGap, &CallGap{Called: national("800"), Duration: time.Hour, Interval: 250 * time.Millisecond, Manual: true, Cause: busy},
		"calledAddressValue: 0083100800 | uration: 3600 | gapInterval: 250 | manuallyInitiated (1) | releaseCause: 8291"},
	{callGap, &CallGap{ServiceKey: new(0), Duration: NetworkSpecific, Interval: Forever, Announcement: Announcement{Tone: new(2)}},
		"gapOnService | serviceKey: 0 | uration: -2 | gapInterval: -1 | toneID: 2"},
	{callGap, &CallGap{Called: national("80"), ServiceKey: new(5), Duration: Forever}, "calledAddressAndService | serviceKey: 5 | uration: -1 | gapInterval: 0"},
	{callGap, &CallGap{Calling: national("16"), ServiceKey: new(5)}, "callingAddressAndService | callingAddressValue: 00031061 | uration: 0"},
	{gapBoth, &CallGap{ServiceKey: new(5), Announcement: Announcement{Messages: []int{4}}, Cause: busy}, "both | elementaryMessageID: 4 | releaseCause: 8291"},
	{everywhere, &Cancel{InvokeID: new(0)}, "invokeID: 0"},
	{everywhere, &Cancel{All: true}, "allRequests"},
	{everywhere, &ResetTimer{Timer: 130 * time.Second}, "timervalue: 130"},
	{everywhere, &ActivityTest{}, "activityTest"},
}
