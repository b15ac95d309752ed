package isup

import "fmt"

// A Code is the name of a parameter.
type Code uint8

// endOfOptional closes the optional part, and so names no parameter.
const endOfOptional Code = 0

// The ITU parameters, most of which ANSI shares.
const (
	ParamCallReference                Code = 0x01
	ParamTransmissionMedium           Code = 0x02
	ParamAccessTransport              Code = 0x03
	ParamCalledPartyNumber            Code = 0x04
	ParamSubsequentNumber             Code = 0x05
	ParamNatureOfConnection           Code = 0x06
	ParamForwardCall                  Code = 0x07
	ParamOptionalForwardCall          Code = 0x08
	ParamCallingPartyCategory         Code = 0x09
	ParamCallingPartyNumber           Code = 0x0a
	ParamRedirectingNumber            Code = 0x0b
	ParamRedirectionNumber            Code = 0x0c
	ParamConnectionRequest            Code = 0x0d
	ParamInformationRequest           Code = 0x0e
	ParamInformation                  Code = 0x0f
	ParamContinuity                   Code = 0x10
	ParamBackwardCall                 Code = 0x11
	ParamCauseIndicators              Code = 0x12
	ParamRedirectionInformation       Code = 0x13
	ParamSupervisionType              Code = 0x15
	ParamRangeAndStatus               Code = 0x16
	ParamFacilityIndicator            Code = 0x18
	ParamClosedUserGroup              Code = 0x1a
	ParamUserServiceInformation       Code = 0x1d
	ParamSignallingPointCode          Code = 0x1e
	ParamUserToUserInformation        Code = 0x20
	ParamConnectedNumber              Code = 0x21
	ParamSuspendResume                Code = 0x22
	ParamTransitNetworkSelection      Code = 0x23
	ParamEventInformation             Code = 0x24
	ParamCircuitAssignmentMap         Code = 0x25
	ParamCircuitState                 Code = 0x26
	ParamAutomaticCongestionLevel     Code = 0x27
	ParamOriginalCalledNumber         Code = 0x28
	ParamOptionalBackwardCall         Code = 0x29
	ParamUserToUserIndicators         Code = 0x2a
	ParamOriginationISCPointCode      Code = 0x2b
	ParamGenericNotification          Code = 0x2c
	ParamCallHistory                  Code = 0x2d
	ParamAccessDelivery               Code = 0x2e
	ParamNetworkSpecificFacility      Code = 0x2f
	ParamUserServiceInformationPrime  Code = 0x30
	ParamPropagationDelay             Code = 0x31
	ParamRemoteOperations             Code = 0x32
	ParamServiceActivation            Code = 0x33
	ParamUserTeleservice              Code = 0x34
	ParamTransmissionMediumUsed       Code = 0x35
	ParamCallDiversion                Code = 0x36
	ParamEchoControl                  Code = 0x37
	ParamMessageCompatibility         Code = 0x38
	ParamParameterCompatibility       Code = 0x39
	ParamMLPPPrecedence               Code = 0x3a
	ParamMCIDRequest                  Code = 0x3b
	ParamMCIDResponse                 Code = 0x3c
	ParamHopCounter                   Code = 0x3d
	ParamTransmissionMediumPrime      Code = 0x3e
	ParamLocationNumber               Code = 0x3f
	ParamRedirectionNumberRestriction Code = 0x40
	ParamCallTransferReference        Code = 0x43
	ParamLoopPrevention               Code = 0x44
	ParamCallTransferNumber           Code = 0x45
	ParamCCSS                         Code = 0x4b
	ParamForwardGVNS                  Code = 0x4c
	ParamBackwardGVNS                 Code = 0x4d
	ParamRedirectCapability           Code = 0x4e
	ParamNetworkManagementControls    Code = 0x5b
	ParamCorrelationID                Code = 0x65
	ParamSCFID                        Code = 0x66
	ParamCallDiversionTreatment       Code = 0x6e
	ParamCalledINNumber               Code = 0x6f
	ParamCallOfferingTreatment        Code = 0x70
	ParamChargedParty                 Code = 0x71
	ParamConferenceTreatment          Code = 0x72
	ParamDisplayInformation           Code = 0x73
	ParamUIDAction                    Code = 0x74
	ParamUIDCapability                Code = 0x75
	ParamRedirectCounter              Code = 0x77
	ParamApplicationTransport         Code = 0x78
	ParamCollectCallRequest           Code = 0x79
	ParamCCNRPossible                 Code = 0x7a
	ParamPivotCapability              Code = 0x7b
	ParamPivotRouting                 Code = 0x7c
	ParamCalledDirectoryNumber        Code = 0x7d
	ParamOriginalCalledINNumber       Code = 0x7f
	ParamCallingGeodeticLocation      Code = 0x81
	ParamHTRInformation               Code = 0x82
	ParamNetworkRoutingNumber         Code = 0x84
	ParamQueryOnReleaseCapability     Code = 0x85
	ParamPivotStatus                  Code = 0x86
	ParamPivotCounter                 Code = 0x87
	ParamPivotRoutingForward          Code = 0x88
	ParamPivotRoutingBackward         Code = 0x89
	ParamRedirectStatus               Code = 0x8a
	ParamRedirectForward              Code = 0x8b
	ParamRedirectBackward             Code = 0x8c
	ParamNumberPortabilityForward     Code = 0x8d
	ParamForwardCAT                   Code = 0x8e
	ParamBackwardCAT                  Code = 0x8f
	ParamAutomaticRerouting           Code = 0x96
	ParamIEPSCallInformation          Code = 0xa6
	ParamVEDInformation               Code = 0xa8
	ParamGenericNumber                Code = 0xc0
	ParamGenericDigits                Code = 0xc1
)

// The parameters of ANSI alone. In an ITU network these codes are for national use.
const (
	ParamOperatorServices            Code = 0xc2
	ParamEgress                      Code = 0xc3
	ParamJurisdiction                Code = 0xc4
	ParamCarrierIdentification       Code = 0xc5
	ParamBusinessGroup               Code = 0xc6
	ParamGenericName                 Code = 0xc7
	ParamNotificationIndicator       Code = 0xe1
	ParamCircuitGroupCharacteristics Code = 0xe5
	ParamCircuitValidationResponse   Code = 0xe6
	ParamOutgoingTrunkGroup          Code = 0xe7
	ParamCircuitIdentificationName   Code = 0xe8
	ParamCLLI                        Code = 0xe9
	ParamOriginatingLine             Code = 0xea
	ParamChargeNumber                Code = 0xeb
	ParamServiceCode                 Code = 0xec
	ParamSpecialProcessing           Code = 0xed
	ParamCarrierSelection            Code = 0xee
	ParamNetworkTransport            Code = 0xef
)

// String returns the parameter's name in whichever variant defines it.
func (c Code) String() string {
	if name := codeNames[c]; name != "" {
		return name
	}
	return c.number()
}

// HasParam reports whether the variant defines a parameter.
func (v Variant) HasParam(c Code) bool {
	return codeNames[c] != "" && (v == ANSI || c <= ParamGenericDigits)
}

func (c Code) number() string { return fmt.Sprintf("parameter 0x%02x", uint8(c)) }

var codeNames = [256]string{
	ParamCallReference:                "call reference",
	ParamTransmissionMedium:           "transmission medium requirement",
	ParamAccessTransport:              "access transport",
	ParamCalledPartyNumber:            "called party number",
	ParamSubsequentNumber:             "subsequent number",
	ParamNatureOfConnection:           "nature of connection indicators",
	ParamForwardCall:                  "forward call indicators",
	ParamOptionalForwardCall:          "optional forward call indicators",
	ParamCallingPartyCategory:         "calling party's category",
	ParamCallingPartyNumber:           "calling party number",
	ParamRedirectingNumber:            "redirecting number",
	ParamRedirectionNumber:            "redirection number",
	ParamConnectionRequest:            "connection request",
	ParamInformationRequest:           "information request indicators",
	ParamInformation:                  "information indicators",
	ParamContinuity:                   "continuity indicators",
	ParamBackwardCall:                 "backward call indicators",
	ParamCauseIndicators:              "cause indicators",
	ParamRedirectionInformation:       "redirection information",
	ParamSupervisionType:              "circuit group supervision message type",
	ParamRangeAndStatus:               "range and status",
	ParamFacilityIndicator:            "facility indicator",
	ParamClosedUserGroup:              "closed user group interlock code",
	ParamUserServiceInformation:       "user service information",
	ParamSignallingPointCode:          "signalling point code",
	ParamUserToUserInformation:        "user-to-user information",
	ParamConnectedNumber:              "connected number",
	ParamSuspendResume:                "suspend/resume indicators",
	ParamTransitNetworkSelection:      "transit network selection",
	ParamEventInformation:             "event information",
	ParamCircuitAssignmentMap:         "circuit assignment map",
	ParamCircuitState:                 "circuit state indicator",
	ParamAutomaticCongestionLevel:     "automatic congestion level",
	ParamOriginalCalledNumber:         "original called number",
	ParamOptionalBackwardCall:         "optional backward call indicators",
	ParamUserToUserIndicators:         "user-to-user indicators",
	ParamOriginationISCPointCode:      "origination ISC point code",
	ParamGenericNotification:          "generic notification indicator",
	ParamCallHistory:                  "call history information",
	ParamAccessDelivery:               "access delivery information",
	ParamNetworkSpecificFacility:      "network specific facility",
	ParamUserServiceInformationPrime:  "user service information prime",
	ParamPropagationDelay:             "propagation delay counter",
	ParamRemoteOperations:             "remote operations",
	ParamServiceActivation:            "service activation",
	ParamUserTeleservice:              "user teleservice information",
	ParamTransmissionMediumUsed:       "transmission medium used",
	ParamCallDiversion:                "call diversion information",
	ParamEchoControl:                  "echo control information",
	ParamMessageCompatibility:         "message compatibility information",
	ParamParameterCompatibility:       "parameter compatibility information",
	ParamMLPPPrecedence:               "MLPP precedence",
	ParamMCIDRequest:                  "MCID request indicators",
	ParamMCIDResponse:                 "MCID response indicators",
	ParamHopCounter:                   "hop counter",
	ParamTransmissionMediumPrime:      "transmission medium requirement prime",
	ParamLocationNumber:               "location number",
	ParamRedirectionNumberRestriction: "redirection number restriction",
	ParamCallTransferReference:        "call transfer reference",
	ParamLoopPrevention:               "loop prevention indicators",
	ParamCallTransferNumber:           "call transfer number",
	ParamCCSS:                         "CCSS",
	ParamForwardGVNS:                  "forward GVNS",
	ParamBackwardGVNS:                 "backward GVNS",
	ParamRedirectCapability:           "redirect capability",
	ParamNetworkManagementControls:    "network management controls",
	ParamCorrelationID:                "correlation id",
	ParamSCFID:                        "SCF id",
	ParamCallDiversionTreatment:       "call diversion treatment indicators",
	ParamCalledINNumber:               "called IN number",
	ParamCallOfferingTreatment:        "call offering treatment indicators",
	ParamChargedParty:                 "charged party identification",
	ParamConferenceTreatment:          "conference treatment indicators",
	ParamDisplayInformation:           "display information",
	ParamUIDAction:                    "UID action indicators",
	ParamUIDCapability:                "UID capability indicators",
	ParamRedirectCounter:              "redirect counter",
	ParamApplicationTransport:         "application transport",
	ParamCollectCallRequest:           "collect call request",
	ParamCCNRPossible:                 "CCNR possible indicator",
	ParamPivotCapability:              "pivot capability",
	ParamPivotRouting:                 "pivot routing indicators",
	ParamCalledDirectoryNumber:        "called directory number",
	ParamOriginalCalledINNumber:       "original called IN number",
	ParamCallingGeodeticLocation:      "calling geodetic location",
	ParamHTRInformation:               "HTR information",
	ParamNetworkRoutingNumber:         "network routing number",
	ParamQueryOnReleaseCapability:     "query on release capability",
	ParamPivotStatus:                  "pivot status",
	ParamPivotCounter:                 "pivot counter",
	ParamPivotRoutingForward:          "pivot routing forward information",
	ParamPivotRoutingBackward:         "pivot routing backward information",
	ParamRedirectStatus:               "redirect status",
	ParamRedirectForward:              "redirect forward information",
	ParamRedirectBackward:             "redirect backward information",
	ParamNumberPortabilityForward:     "number portability forward information",
	ParamForwardCAT:                   "forward CAT indicators",
	ParamBackwardCAT:                  "backward CAT indicators",
	ParamAutomaticRerouting:           "automatic re-routing",
	ParamIEPSCallInformation:          "IEPS call information",
	ParamVEDInformation:               "VED information",
	ParamGenericNumber:                "generic number",
	ParamGenericDigits:                "generic digits",

	ParamOperatorServices:            "operator services information",
	ParamEgress:                      "egress service",
	ParamJurisdiction:                "jurisdiction information",
	ParamCarrierIdentification:       "carrier identification",
	ParamBusinessGroup:               "business group",
	ParamGenericName:                 "generic name",
	ParamNotificationIndicator:       "notification indicator",
	ParamCircuitGroupCharacteristics: "circuit group characteristic indicator",
	ParamCircuitValidationResponse:   "circuit validation response indicator",
	ParamOutgoingTrunkGroup:          "outgoing trunk group number",
	ParamCircuitIdentificationName:   "circuit identification name",
	ParamCLLI:                        "common language location identification",
	ParamOriginatingLine:             "originating line information",
	ParamChargeNumber:                "charge number",
	ParamServiceCode:                 "service code indicator",
	ParamSpecialProcessing:           "special processing request",
	ParamCarrierSelection:            "carrier selection information",
	ParamNetworkTransport:            "network transport",
}
