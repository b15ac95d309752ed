package inap

import "fmt"

// A Code is an operation's local code.
type Code int

// The codes of the operations that have a struct.
const (
	CodeInitialDP                               Code = 0
	CodeEstablishTemporaryConnection            Code = 17
	CodeDisconnectForwardConnection             Code = 18
	CodeConnectToResource                       Code = 19
	CodeConnect                                 Code = 20
	CodeReleaseCall                             Code = 22
	CodeRequestReportBCSMEvent                  Code = 23
	CodeEventReportBCSM                         Code = 24
	CodeCollectInformation                      Code = 27
	CodeContinue                                Code = 31
	CodeResetTimer                              Code = 33
	CodeFurnishChargingInformation              Code = 34
	CodeApplyCharging                           Code = 35
	CodeApplyChargingReport                     Code = 36
	CodeCallGap                                 Code = 41
	CodeCallInformationReport                   Code = 44
	CodeCallInformationRequest                  Code = 45
	CodeSendChargingInformation                 Code = 46
	CodePlayAnnouncement                        Code = 47
	CodePromptAndCollectUserInformation         Code = 48
	CodeSpecializedResourceReport               Code = 49
	CodeCancel                                  Code = 53
	CodeActivityTest                            Code = 55
	CodeDisconnectForwardConnectionWithArgument Code = 86
	CodeContinueWithArgument                    Code = 88
)

var operations = map[Code]struct {
	name             string
	in               feature
	argument, result func() Operation
}{
	CodeInitialDP:                               {"InitialDP", everywhere, create[InitialDP], nil},
	CodeEstablishTemporaryConnection:            {"EstablishTemporaryConnection", everywhere, create[EstablishTemporaryConnection], nil},
	CodeDisconnectForwardConnection:             {"DisconnectForwardConnection", everywhere, create[DisconnectForwardConnection], nil},
	CodeConnectToResource:                       {"ConnectToResource", everywhere, create[ConnectToResource], nil},
	CodeConnect:                                 {"Connect", everywhere, create[Connect], nil},
	CodeReleaseCall:                             {"ReleaseCall", everywhere, create[ReleaseCall], nil},
	CodeRequestReportBCSMEvent:                  {"RequestReportBCSMEvent", everywhere, create[RequestReportBCSMEvent], nil},
	CodeEventReportBCSM:                         {"EventReportBCSM", everywhere, create[EventReportBCSM], nil},
	CodeCollectInformation:                      {"CollectInformation", collectInformation, create[CollectInformation], nil},
	CodeContinue:                                {"Continue", everywhere, create[Continue], nil},
	CodeResetTimer:                              {"ResetTimer", everywhere, create[ResetTimer], nil},
	CodeFurnishChargingInformation:              {"FurnishChargingInformation", everywhere, create[FurnishChargingInformation], nil},
	CodeApplyCharging:                           {"ApplyCharging", everywhere, create[ApplyCharging], nil},
	CodeApplyChargingReport:                     {"ApplyChargingReport", everywhere, create[ApplyChargingReport], nil},
	CodeCallGap:                                 {"CallGap", callGap, create[CallGap], nil},
	CodeCallInformationReport:                   {"CallInformationReport", everywhere, create[CallInformationReport], nil},
	CodeCallInformationRequest:                  {"CallInformationRequest", everywhere, create[CallInformationRequest], nil},
	CodeSendChargingInformation:                 {"SendChargingInformation", everywhere, create[SendChargingInformation], nil},
	CodePlayAnnouncement:                        {"PlayAnnouncement", everywhere, create[PlayAnnouncement], nil},
	CodePromptAndCollectUserInformation:         {"PromptAndCollectUserInformation", everywhere, create[PromptAndCollectUserInformation], create[ReceivedInformation]},
	CodeSpecializedResourceReport:               {"SpecializedResourceReport", everywhere, create[SpecializedResourceReport], nil},
	CodeCancel:                                  {"Cancel", everywhere, create[Cancel], nil},
	CodeActivityTest:                            {"ActivityTest", everywhere, create[ActivityTest], create[ActivityTest]},
	CodeDisconnectForwardConnectionWithArgument: {"DisconnectForwardConnectionWithArgument", disconnectWithArgument, create[DisconnectForwardConnectionWithArgument], nil},
	CodeContinueWithArgument:                    {"ContinueWithArgument", continueWithArgument, create[ContinueWithArgument], nil},
}

func create[T any, P interface {
	*T
	Operation
}]() Operation {
	return P(new(T))
}

// String gives INAP's name where CAP uses the code for another operation.
func (c Code) String() string {
	for _, p := range []Protocol{CS2, CAP4} {
		if name, ok := p.OperationName(c); ok {
			return name
		}
	}
	return fmt.Sprintf("operation %d", int(c))
}

// OperationName returns what the code means in any version of INAP or, if p is CAP, of CAP.
func (p Protocol) OperationName(code Code) (name string, ok bool) {
	if op, ok := operations[code]; ok {
		return op.name, true
	}
	if name, ok = sharedNames[code]; ok {
		return name, true
	}
	if p.IsCAP() {
		name, ok = capNames[code]
	} else {
		name, ok = inapNames[code]
	}
	return name, ok
}

// The operations that are known only by name.
var (
	sharedNames = map[Code]string{
		16: "AssistRequestInstructions", 32: "InitiateCallAttempt", 90: "DisconnectLeg", 93: "MoveLeg",
		95: "SplitLeg", 96: "EntityReleased",
	}
	inapNames = map[Code]string{
		1: "OriginationAttemptAuthorized", 2: "CollectedInformation", 3: "AnalysedInformation",
		4: "RouteSelectFailure", 5: "OCalledPartyBusy", 6: "ONoAnswer", 7: "OAnswer", 8: "ODisconnect",
		9: "TermAttemptAuthorized", 10: "TBusy", 11: "TNoAnswer", 12: "TAnswer", 13: "TDisconnect",
		14: "OMidCall", 15: "TMidCall", 21: "HoldCallInNetwork", 25: "RequestNotificationChargingEvent",
		26: "EventNotificationCharging", 28: "AnalyseInformation", 29: "SelectRoute", 30: "SelectFacility",
		37: "RequestCurrentStatusReport", 38: "RequestEveryStatusChangeReport",
		39: "RequestFirstStatusMatchReport", 40: "StatusReport", 42: "ActivateServiceFiltering",
		43: "ServiceFilteringResponse", 54: "CancelStatusReportRequest", 80: "FacilitySelectedAndAvailable",
		81: "OriginationAttempt", 82: "TerminationAttempt", 83: "OAbandon", 84: "OSuspended", 85: "TSuspended",
		87: "AuthorizeTermination", 89: "CreateCallSegmentAssociation", 91: "MergeCallSegments",
		92: "MoveCallSegments", 94: "Reconnect", 97: "ManageTriggerData", 98: "RequestReportUTSI",
		100: "SendSTUI", 101: "ReportUTSI", 102: "SendFacilityInformation", 103: "RequestReportFacilityEvent",
		104: "EventReportFacility", 107: "PromptAndReceiveMessage", 108: "ScriptInformation",
		109: "ScriptEvent", 110: "ScriptRun", 111: "ScriptClose", 112: "EstablishChargingRecord",
		113: "HandlingInformationRequest", 114: "HandlingInformationResult", 115: "NetworkCapability",
		116: "NotificationProvided", 117: "ConfirmedNotificationProvided", 118: "ProvideUserInformation",
		119: "ConfirmedReportChargingInformation", 120: "ReportChargingInformation",
		121: "RequestNotification", 122: "ActivationReceivedAndAuthorized", 123: "InitiateAssociation",
		124: "AssociationReleaseRequested", 125: "ComponentReceived", 126: "ReleaseAssociation",
		127: "RequestReportBCUSMEvent", 130: "SendComponent", 131: "InitialAssociationDP",
		132: "ConnectAssociation", 133: "ContinueAssociation", 134: "EventReportBCUSM",
		135: "CreateOrRemoveTriggerData", 136: "SetServiceProfile", 139: "SRFCallGap", 145: "CallFiltering",
		146: "MonitorRouteRequest", 147: "MonitorRouteReport",
	}
	capNames = map[Code]string{
		60: "InitialDPSMS", 61: "FurnishChargingInformationSMS", 62: "ConnectSMS", 63: "RequestReportSMSEvent",
		64: "EventReportSMS", 65: "ContinueSMS", 66: "ReleaseSMS", 67: "ResetTimerSMS", 70: "ActivityTestGPRS",
		71: "ApplyChargingGPRS", 72: "ApplyChargingReportGPRS", 73: "CancelGPRS", 74: "ConnectGPRS",
		75: "ContinueGPRS", 76: "EntityReleasedGPRS", 77: "FurnishChargingInformationGPRS",
		78: "InitialDPGPRS", 79: "ReleaseGPRS", 80: "EventReportGPRS", 81: "RequestReportGPRSEvent",
		82: "ResetTimerGPRS", 83: "SendChargingInformationGPRS", 97: "PlayTone",
	}
)
