package isup

// describers says where each parameter has its fields.
var describers = map[Code]describer{
	ParamCalledPartyNumber:      number(innField),
	ParamRedirectionNumber:      number(innField),
	ParamCalledDirectoryNumber:  number(innField),
	ParamCallingPartyNumber:     number(presentationField, screeningField, bitField{"incomplete", 1, 0x80, yesNo}),
	ParamConnectedNumber:        number(presentationField, screeningField),
	ParamCallTransferNumber:     number(presentationField, screeningField),
	ParamLocationNumber:         number(presentationField, screeningField, innField),
	ParamRedirectingNumber:      number(presentationField),
	ParamOriginalCalledNumber:   number(presentationField),
	ParamCalledINNumber:         number(presentationField),
	ParamOriginalCalledINNumber: number(presentationField),
	ParamSubsequentNumber:       digitsAfter(1, 0),
	ParamNetworkRoutingNumber:   digitsAfter(1, 0, bitField{"nature", 0, 0x0f, nil}, bitField{"plan", 0, 0x70, planNames}),
	ParamGenericNumber: digitsAfter(3, 1,
		bitField{"qualifier", 0, 0xff, qualifierNames},
		bitField{"nature", 1, 0x7f, natureNames},
		bitField{"plan", 2, 0x70, planNames},
		bitField{"presentation", 2, 0x0c, presentationNames},
		bitField{"screening", 2, 0x03, screeningNames},
		bitField{"incomplete", 2, 0x80, yesNo},
	),

	ParamNatureOfConnection: bitFields(
		bitField{"satellites", 0, 0x03, nil},
		bitField{"continuity check", 0, 0x0c, names{0: "not required", 1: "required on this circuit", 2: "on a previous circuit"}},
		bitField{"echo control included", 0, 0x10, yesNo},
	),
	ParamForwardCall: bitFields(
		bitField{"call", 0, 0x01, names{0: "national", 1: "international"}},
		bitField{"end-to-end method", 0, 0x06, endToEndNames},
		bitField{"interworking", 0, 0x08, yesNo},
		bitField{"end-to-end information", 0, 0x10, yesNo},
		bitField{"ISUP all the way", 0, 0x20, yesNo},
		bitField{"ISUP preference", 0, 0xc0, names{0: "preferred", 1: "not required", 2: "required"}},
		bitField{"ISDN access", 1, 0x01, yesNo},
		bitField{"SCCP method", 1, 0x06, sccpMethodNames},
		bitField{"ported number translated", 1, 0x10, yesNo},
		bitField{"query on release attempt", 1, 0x20, yesNo},
	),
	ParamOptionalForwardCall: bitFields(
		bitField{"closed user group", 0, 0x03, names{0: "no", 2: "with outgoing access", 3: "without outgoing access"}},
		bitField{"segmented", 0, 0x04, yesNo},
		bitField{"connected line identity requested", 0, 0x80, yesNo},
	),
	ParamBackwardCall: bitFields(
		bitField{"called party's status", 0, 0x0c, statusNames},
		bitField{"charge", 0, 0x03, names{0: "no indication", 1: "no charge", 2: "charge"}},
		bitField{"called party's category", 0, 0x30, names{0: "no indication", 1: "ordinary subscriber", 2: "payphone"}},
		bitField{"end-to-end method", 0, 0xc0, endToEndNames},
		bitField{"interworking", 1, 0x01, yesNo},
		bitField{"end-to-end information", 1, 0x02, yesNo},
		bitField{"ISUP all the way", 1, 0x04, yesNo},
		bitField{"holding requested", 1, 0x08, yesNo},
		bitField{"ISDN access", 1, 0x10, yesNo},
		bitField{"echo control included", 1, 0x20, yesNo},
		bitField{"SCCP method", 1, 0xc0, sccpMethodNames},
	),
	ParamOptionalBackwardCall: bitFields(
		bitField{"in-band information", 0, 0x01, yesNo},
		bitField{"diversion may occur", 0, 0x02, yesNo},
		bitField{"segmented", 0, 0x04, yesNo},
		bitField{"MLPP user", 0, 0x08, yesNo},
	),
	ParamEventInformation: bitFields(
		bitField{"event", 0, 0x7f, eventNames},
		bitField{"presentation restricted", 0, eventRestricted, yesNo},
	),
	ParamCallingPartyCategory: bitFields(bitField{"category", 0, 0xff, categoryNames}),
	ParamCauseIndicators:      describeCause,
	ParamSuspendResume:        bitFields(bitField{"initiated by", 0, 0x01, names{0: "subscriber", 1: "network"}}),
	ParamHopCounter:           bitFields(bitField{"hops", 0, 0x1f, nil}),
	ParamPropagationDelay:     describeDelay,
	ParamCallHistory:          describeDelay,
	ParamAccessDelivery:       bitFields(bitField{"set-up message generated", 0, 0x01, names{0: "yes", 1: "no"}}),
	ParamGenericNotification:  bitFields(bitField{"notification", 0, 0x7f, notificationNames}),
	ParamEchoControl: bitFields(
		bitField{"outgoing device", 0, 0x03, echoDeviceNames},
		bitField{"incoming device", 0, 0x0c, echoDeviceNames},
		bitField{"outgoing request", 0, 0x30, echoRequestNames},
		bitField{"incoming request", 0, 0xc0, echoRequestNames},
	),
	ParamInformationRequest: bitFields(
		bitField{"calling number", 0, 0x01, yesNo},
		bitField{"holding", 0, 0x02, yesNo},
		bitField{"calling party's category", 0, 0x08, yesNo},
		bitField{"charge information", 0, 0x10, yesNo},
		bitField{"malicious call identification", 0, 0x80, yesNo},
	),
	ParamInformation: bitFields(
		bitField{"calling number", 0, 0x03, names{0: "not included", 1: "not available", 3: "included"}},
		bitField{"hold provided", 0, 0x04, yesNo},
		bitField{"calling party's category included", 0, 0x20, yesNo},
		bitField{"charge information included", 0, 0x40, yesNo},
		bitField{"unsolicited", 0, 0x80, yesNo},
	),

	ParamTransmissionMedium:          medium,
	ParamTransmissionMediumPrime:     medium,
	ParamTransmissionMediumUsed:      medium,
	ParamUserServiceInformation:      describeBearer,
	ParamUserServiceInformationPrime: describeBearer,

	ParamRedirectionInformation: bitFields(
		bitField{"redirecting", 0, 0x07, redirectingNames},
		bitField{"original reason", 0, 0xf0, redirectionReasonNames},
		bitField{"counter", 1, 0x07, nil},
		bitField{"reason", 1, 0xf0, redirectionReasonNames},
	),
	ParamCallDiversion: bitFields(
		bitField{"reason", 0, 0x78, redirectionReasonNames},
		bitField{"notification", 0, 0x07, names{0: "unknown", 1: "not allowed", 2: "allowed with the number", 3: "allowed without the number"}},
	),
	ParamRedirectionNumberRestriction: bitFields(bitField{"presentation", 0, 0x03, presentationNames}),
	ParamRedirectCounter:              bitFields(bitField{"counter", 0, 0x1f, nil}),

	ParamRangeAndStatus:           describeRange,
	ParamCircuitState:             describeCircuitStates,
	ParamSupervisionType:          bitFields(bitField{"type", 0, 0x03, names{0: "maintenance", 1: "hardware failure"}}),
	ParamContinuity:               bitFields(bitField{"check", 0, 0x01, names{0: "failed", 1: "successful"}}),
	ParamAutomaticCongestionLevel: bitFields(bitField{"level", 0, 0xff, nil}),

	ParamParameterCompatibility: describeParameterCompatibility,
	ParamMessageCompatibility: bitFields(
		transitField, releaseField, notifyField, discardField,
		bitField{"if it cannot be passed on", 0, 0x10, names{0: "release call", 1: "discard information"}},
		bitField{"broadband interworking", 0, 0x60, broadbandNames},
	),
}

// ansiDescribers holds what ANSI changes or adds.
var ansiDescribers = map[Code]describer{
	ParamChargeNumber: digitsAfter(2, 0, bitField{"nature", 0, 0x7f, chargeNatureNames}, planField),
	ParamGenericNumber: digitsAfter(3, 1,
		bitField{"type of address", 0, 0xff, addressTypeNames},
		bitField{"nature", 1, 0x7f, natureNames},
		bitField{"plan", 2, 0x70, planNames},
		bitField{"presentation", 2, 0x0c, presentationNames},
	),
	ParamSupervisionType:           bitFields(bitField{"type", 0, 0x03, names{0: "block without release", 1: "block with immediate release"}}),
	ParamJurisdiction:              describeJurisdiction,
	ParamCarrierIdentification:     describeCarrier,
	ParamGenericName:               describeName,
	ParamOriginatingLine:           bitFields(bitField{"information digits", 0, 0xff, nil}),
	ParamCircuitValidationResponse: bitFields(bitField{"response", 0, 0x03, nil}),
	ParamCircuitGroupCharacteristics: bitFields(
		bitField{"carrier", 0, 0x03, names{0: "unknown", 1: "analogue", 2: "digital", 3: "digital and analogue"}},
		bitField{"dual seizure control", 0, 0x0c, names{0: "none", 1: "odd circuits", 2: "even circuits", 3: "all circuits"}},
		bitField{"carrier alarm", 0, 0x30, names{0: "unknown", 1: "software", 2: "hardware"}},
		bitField{"continuity check", 0, 0xc0, names{0: "unknown", 1: "none", 2: "statistical", 3: "every call"}},
	),
}

// The fields that several parameters share.
var (
	natureField       = bitField{"nature", 0, 0x7f, natureNames}
	innField          = bitField{"internal network number", 1, 0x80, names{0: "allowed", 1: "not allowed"}}
	planField         = bitField{"plan", 1, 0x70, planNames}
	presentationField = bitField{"presentation", 1, 0x0c, presentationNames}
	screeningField    = bitField{"screening", 1, 0x03, screeningNames}

	transitField = bitField{"at an intermediate exchange", 0, 0x01, names{0: "transit", 1: "end node"}}
	releaseField = bitField{"release call", 0, 0x02, yesNo}
	notifyField  = bitField{"send notification", 0, 0x04, yesNo}
	discardField = bitField{"discard message", 0, 0x08, yesNo}

	medium = bitFields(bitField{"medium", 0, 0xff, mediumNames})
)

// The parts of the parameters that are more than bit fields.
var (
	bearerCapability = bitFields(
		bitField{"capability", 0, 0x1f, capabilityNames},
		bitField{"coding standard", 0, 0x60, standardNames},
	)
	bearerTransfer = bitFields(
		bitField{"mode", 0, 0x60, names{0: "circuit", 2: "packet"}},
		bitField{"rate", 0, 0x1f, rateNames},
	)
	bearerLayer1 = bitFields(bitField{"layer 1", 0, 0x1f, layer1Names})

	parameterInstructions = bitFields(
		transitField, releaseField, notifyField, discardField,
		bitField{"discard parameter", 0, 0x10, yesNo},
		bitField{"if it cannot be passed on", 0, 0x60, names{0: "release call", 1: "discard message", 2: "discard parameter"}},
		bitField{"broadband interworking", 1, 0x03, broadbandNames},
	)
	nameIndicators = bitFields(
		bitField{"type", 0, 0xe0, names{1: "calling", 2: "original called", 3: "redirecting", 4: "connected"}},
		bitField{"available", 0, 0x10, names{0: "yes, or unknown", 1: "no"}},
		bitField{"presentation", 0, 0x03, names{0: "allowed", 1: "restricted", 2: "blocking toggle", 3: "no indication"}},
	)
)
