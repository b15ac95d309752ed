package inap

import (
	"fmt"

	"github.com/tandem-gw/tandem/sigtran/ber"
)

// An ErrorCode is the local code of an error that an operation returns.
type ErrorCode int

// The error codes.
const (
	Cancelled                   ErrorCode = 0
	CancelFailed                ErrorCode = 1
	ETCFailed                   ErrorCode = 3 // of EstablishTemporaryConnection
	ImproperCallerResponse      ErrorCode = 4
	MissingCustomerRecord       ErrorCode = 6 // as for an unknown service key
	MissingParameter            ErrorCode = 7
	ParameterOutOfRange         ErrorCode = 8
	RequestedInfoError          ErrorCode = 10
	SystemFailure               ErrorCode = 11
	TaskRefused                 ErrorCode = 12
	UnavailableResource         ErrorCode = 13
	UnexpectedComponentSequence ErrorCode = 14
	UnexpectedDataValue         ErrorCode = 15
	UnexpectedParameter         ErrorCode = 16
	UnknownLegID                ErrorCode = 17
	UnknownCSID                 ErrorCode = 51 // only in CAP v4
)

var errorNames = map[ErrorCode]string{
	0: "Cancelled", 1: "CancelFailed", 3: "ETCFailed", 4: "ImproperCallerResponse",
	6: "MissingCustomerRecord", 7: "MissingParameter", 8: "ParameterOutOfRange", 10: "RequestedInfoError",
	11: "SystemFailure", 12: "TaskRefused", 13: "UnavailableResource", 14: "UnexpectedComponentSequence",
	15: "UnexpectedDataValue", 16: "UnexpectedParameter", 17: "UnknownLegID", 50: "UnknownPDPID", 51: "UnknownCSID",
}

func (c ErrorCode) String() string { return nameOf(errorNames, "error", c) }

// A Reason is the parameter of an error. Four errors have one, each with values of its own.
type Reason int

// The reasons for CancelFailed.
const (
	ReasonUnknownOperation Reason = iota
	ReasonTooLate
	ReasonNotCancellable
)

// The reasons for RequestedInfoError.
const (
	ReasonUnknownInfo Reason = iota + 1
	ReasonInfoNotAvailable
)

// The reasons for SystemFailure.
const (
	ReasonUnavailableResources Reason = iota
	ReasonComponentFailure
	ReasonCallProcessingException
	ReasonResourceStatusFailure
	ReasonEndUserFailure
)

// The reasons for TaskRefused.
const (
	ReasonGeneric Reason = iota
	ReasonUnobtainable
	ReasonCongestion
)

var reasonNames = map[ErrorCode]map[Reason]string{
	CancelFailed:       {0: "unknownOperation", 1: "tooLate", 2: "operationNotCancellable"},
	RequestedInfoError: {1: "unknownRequestedInfo", 2: "requestedInfoNotAvailable"},
	SystemFailure: {
		0: "unavailableResources", 1: "componentFailure", 2: "basicCallProcessingException",
		3: "resourceStatusFailure", 4: "endUserFailure",
	},
	TaskRefused: {0: "generic", 1: "unobtainable", 2: "congestion"},
}

var reason = integerOf[Reason]()

// An Error is what an operation returns when it fails. It is the same in every protocol.
type Error struct {
	Code     ErrorCode
	Reason   Reason
	InvokeID int // for CancelFailed: the operation that was not cancelled
}

func (e *Error) layout() group {
	switch {
	case e.Code == CancelFailed:
		return sequence(required(0, "problem", reason.at(&e.Reason)), required(1, "operation", integer.at(&e.InvokeID)))
	case reasonNames[e.Code] != nil:
		why := reason.withDefault(&e.Reason, pick(e.Code == RequestedInfoError, ReasonUnknownInfo, 0))
		return choice(optional(0, "reason", why).untagged(ber.Enumerated).always())
	}
	return group{optional: true}
}

// ParseError reads an error's parameter, which is a whole element or nil. The code says enough to
// act on, so a parameter that is absent or malformed is passed over.
func ParseError(code ErrorCode, parameter []byte) Error {
	e := Error{Code: code}
	if _, err := e.layout().readArgument(new(reader), parameter); err != nil {
		return Error{Code: code}
	}
	return e
}

// Append adds the error's parameter to b as a whole element, or nothing if it has none.
func (e Error) Append(b []byte) []byte { return e.layout().writeArgument(new(writer), b, nil) }

func (e Error) Error() string {
	names := reasonNames[e.Code]
	switch {
	case names == nil:
		return e.Code.String()
	case e.Code == CancelFailed:
		return fmt.Sprintf("%v (%s, invoke %d)", e.Code, nameOf(names, "reason", e.Reason), e.InvokeID)
	}
	return fmt.Sprintf("%v (%s)", e.Code, nameOf(names, "reason", e.Reason))
}
