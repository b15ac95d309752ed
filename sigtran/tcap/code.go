package tcap

import (
	"fmt"
	"math"
	"strconv"

	"github.com/tandem-gw/tandem/sigtran/ber"
)

// A Code names an operation or an error, by a local number or by a global identifier. Codes can be
// compared. The zero value is none, and differs from LocalCode(0).
type Code struct {
	global  ber.OID
	local   int32
	isLocal bool
}

// LocalCode returns the code with a number, which has its meaning within an application context.
func LocalCode(n int) Code { return Code{local: int32(n), isLocal: true} }

// GlobalCode returns the code with an object identifier.
func GlobalCode(oid ber.OID) Code { return Code{global: oid} }

// Local returns the code's number, if it has one.
func (c Code) Local() (n int, ok bool) { return int(c.local), c.isLocal }

// Global returns the code's object identifier, which is empty if it has none.
func (c Code) Global() ber.OID { return c.global }

// String gives the number or the dotted identifier, and nothing for the zero value.
func (c Code) String() string {
	if c.isLocal {
		return strconv.Itoa(int(c.local))
	}
	return c.global.String()
}

func readCode(in *fields, what string) Code {
	if in.next.Tag == ber.ObjectID && len(in.next.Value) > 0 {
		return GlobalCode(ber.OID(in.take().Value))
	}
	n := in.integer(in.required(ber.Integer, what), what, math.MinInt32, math.MaxInt32)
	return LocalCode(int(n))
}

func (c Code) append(b []byte) []byte {
	if c.isLocal {
		return ber.AppendInt(b, ber.Integer, int64(c.local))
	}
	return ber.Append(b, ber.ObjectID, []byte(c.global))
}

// A Problem is the reason for a Reject. Its high octet says what kind of component was rejected,
// and its low octet is the number on the wire.
type Problem uint16

const (
	generalProblem Problem = iota << 8
	invokeProblem
	resultProblem
	errorProblem
)

// The problems with a component of any kind.
const (
	UnrecognizedComponent = generalProblem + iota
	MistypedComponent
	BadlyStructuredComponent
)

// The problems with an Invoke.
const (
	DuplicateInvokeID = invokeProblem + iota
	UnrecognizedOperation
	MistypedArgument
	InvokeResourceLimitation
	InitiatingRelease
	UnrecognizedLinkedID
	LinkedResponseUnexpected
	UnexpectedLinkedOperation
)

// The problems with a result.
const (
	UnrecognizedResultID = resultProblem + iota
	ResultUnexpected
	MistypedResult
)

// The problems with an error.
const (
	UnrecognizedErrorID = errorProblem + iota
	ErrorResponseUnexpected
	UnrecognizedError
	UnexpectedError
	MistypedErrorParameter
)

var problemNames = map[Problem]string{
	UnrecognizedComponent:     "unrecognised component",
	MistypedComponent:         "mistyped component",
	BadlyStructuredComponent:  "badly structured component",
	DuplicateInvokeID:         "duplicate invoke ID",
	UnrecognizedOperation:     "unrecognised operation",
	MistypedArgument:          "mistyped argument",
	InvokeResourceLimitation:  "resource limitation",
	InitiatingRelease:         "initiating release",
	UnrecognizedLinkedID:      "unrecognised linked ID",
	LinkedResponseUnexpected:  "linked response unexpected",
	UnexpectedLinkedOperation: "unexpected linked operation",
	UnrecognizedResultID:      "result for an unrecognised invoke ID",
	ResultUnexpected:          "result unexpected",
	MistypedResult:            "mistyped result",
	UnrecognizedErrorID:       "error for an unrecognised invoke ID",
	ErrorResponseUnexpected:   "error response unexpected",
	UnrecognizedError:         "unrecognised error",
	UnexpectedError:           "unexpected error",
	MistypedErrorParameter:    "mistyped error parameter",
}

func (p Problem) String() string {
	if text, ok := problemNames[p]; ok {
		return text
	}
	return fmt.Sprintf("problem %d of kind %d", uint8(p), uint8(p>>8))
}

func (p Problem) kind() Problem { return p &^ 0xff }

func readProblem(in *fields) Problem {
	for kind := range uint32(4) {
		if e, ok := in.optional(ber.Context(kind)); ok {
			return Problem(kind)<<8 | Problem(in.integer(e, "problem", 0, 0xff))
		}
	}
	in.required(ber.Context(0), "problem")
	return 0
}

func (p Problem) append(b []byte) []byte {
	return ber.AppendInt(b, ber.Context(uint32(p>>8)), int64(uint8(p)))
}
