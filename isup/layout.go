package isup

// A layout lists the parts of one type of message.
type layout struct {
	fixed, variable []Code // the mandatory parameters, in order
	optional        optionalPointer
}

// An optionalPointer says when a message has a pointer to an optional part.
type optionalPointer uint8

const (
	never optionalPointer = iota
	always
	whenUsed // only some editions have the part, so the pointer is sent only with parameters
)

// layout returns nil for a type that the variant does not lay out.
func (v Variant) layout(t Type) *layout {
	if v == ANSI && ansiLayouts[t] != nil {
		return ansiLayouts[t]
	}
	return layouts[t]
}

var layouts = [256]*layout{
	IAM: {
		fixed:    []Code{ParamNatureOfConnection, ParamForwardCall, ParamCallingPartyCategory, ParamTransmissionMedium},
		variable: []Code{ParamCalledPartyNumber},
		optional: always,
	},
	SAM:  {variable: []Code{ParamSubsequentNumber}, optional: always},
	INR:  {fixed: []Code{ParamInformationRequest}, optional: always},
	INF:  {fixed: []Code{ParamInformation}, optional: always},
	COT:  {fixed: []Code{ParamContinuity}},
	ACM:  {fixed: []Code{ParamBackwardCall}, optional: always},
	CON:  {fixed: []Code{ParamBackwardCall}, optional: always},
	FOT:  {optional: always},
	ANM:  {optional: always},
	REL:  {variable: []Code{ParamCauseIndicators}, optional: always},
	SUS:  {fixed: []Code{ParamSuspendResume}, optional: always},
	RES:  {fixed: []Code{ParamSuspendResume}, optional: always},
	RLC:  {optional: always},
	CCR:  {},
	RSC:  {},
	BLO:  {},
	UBL:  {},
	BLA:  {},
	UBA:  {},
	GRS:  {variable: []Code{ParamRangeAndStatus}},
	CGB:  {fixed: []Code{ParamSupervisionType}, variable: []Code{ParamRangeAndStatus}},
	CGU:  {fixed: []Code{ParamSupervisionType}, variable: []Code{ParamRangeAndStatus}},
	CGBA: {fixed: []Code{ParamSupervisionType}, variable: []Code{ParamRangeAndStatus}},
	CGUA: {fixed: []Code{ParamSupervisionType}, variable: []Code{ParamRangeAndStatus}},
	FAR:  {fixed: []Code{ParamFacilityIndicator}, optional: always},
	FAA:  {fixed: []Code{ParamFacilityIndicator}, optional: always},
	FRJ:  {fixed: []Code{ParamFacilityIndicator}, variable: []Code{ParamCauseIndicators}, optional: always},
	LPA:  {},
	GRA:  {variable: []Code{ParamRangeAndStatus}},
	CQM:  {variable: []Code{ParamRangeAndStatus}},
	CQR:  {variable: []Code{ParamRangeAndStatus, ParamCircuitState}},
	CPG:  {fixed: []Code{ParamEventInformation}, optional: always},
	USR:  {variable: []Code{ParamUserToUserInformation}, optional: always},
	UCIC: {},
	CFN:  {variable: []Code{ParamCauseIndicators}, optional: always},
	OLM:  {},
	NRM:  {optional: always},
	FAC:  {optional: always},
	UPT:  {optional: always},
	UPA:  {optional: always},
	IDR:  {optional: always},
	IRS:  {optional: always},
	SGM:  {optional: always},
	LOP:  {optional: always},
	APM:  {optional: always},
	PRI:  {optional: always},
	SDN:  {optional: always},
}

// ansiLayouts holds what ANSI changes or adds.
var ansiLayouts = [256]*layout{
	IAM: {
		fixed:    []Code{ParamNatureOfConnection, ParamForwardCall, ParamCallingPartyCategory},
		variable: []Code{ParamUserServiceInformation, ParamCalledPartyNumber},
		optional: always,
	},
	RLC: {},
	GRS: {variable: []Code{ParamRangeAndStatus}, optional: whenUsed},
	GRA: {variable: []Code{ParamRangeAndStatus}, optional: whenUsed},
	CQM: {variable: []Code{ParamRangeAndStatus}, optional: whenUsed},
	CRA: {},
	CRM: {fixed: []Code{ParamNatureOfConnection}},
	CVR: {fixed: []Code{ParamCircuitValidationResponse, ParamCircuitGroupCharacteristics}, optional: always},
	CVT: {},
	EXM: {optional: always},
}

// fixedSizes gives the octets of each parameter that a layout has in its fixed part.
var fixedSizes = [256]uint8{
	ParamTransmissionMedium:          1,
	ParamNatureOfConnection:          1,
	ParamForwardCall:                 2,
	ParamCallingPartyCategory:        1,
	ParamInformationRequest:          2,
	ParamInformation:                 2,
	ParamContinuity:                  1,
	ParamBackwardCall:                2,
	ParamSupervisionType:             1,
	ParamFacilityIndicator:           1,
	ParamSuspendResume:               1,
	ParamEventInformation:            1,
	ParamCircuitGroupCharacteristics: 1,
	ParamCircuitValidationResponse:   1,
}
