package inap

import (
	"fmt"
	"strings"

	"github.com/tandem-gw/tandem/sigtran/ber"
)

// A Protocol is a capability set of INAP or a version of CAP. The zero value is none.
type Protocol uint8

// The protocols. CS1 and CS2 are written as ETSI has them, and read as ETSI or ITU has them.
const (
	CS1 Protocol = iota + 1
	CS2
	CAP2
	CAP3
	CAP4
)

// A feature is the set of protocols that have it.
type feature uint8

const (
	cs1  feature = 1 << CS1
	cs2  feature = 1 << CS2
	cap2 feature = 1 << CAP2
	cap3 feature = 1 << CAP3
	cap4 feature = 1 << CAP4

	anyINAP    = cs1 | cs2
	anyCAP     = cap2 | cap3 | cap4
	everywhere = anyINAP | anyCAP
)

func (p Protocol) has(f feature) bool { return f>>p&1 != 0 }

// Every difference between the protocols is below: the layouts ask for nothing else.

// Operations that only some have.
const (
	collectInformation     = anyINAP | cap4
	continueWithArgument   = cs2 | cap3 | cap4
	disconnectWithArgument = cs2 | cap4
	callGap                = anyINAP | cap3 | cap4
)

// Fields that only some have.
const (
	mobileData       = anyCAP            // InitialDP: IMSI, location, call reference, MSC address
	triggerCause     = cs2 | cap3 | cap4 // InitialDP: the cause of the failure that triggered it
	switchRouting    = anyINAP           // Connect: calling number, cut and paste, correlation ID
	connectGenerics  = cs2 | anyCAP      // Connect: generic numbers
	continueChanges  = cap3 | cap4       // ContinueWithArgument: category, generic numbers
	addressedLeg     = cs2               // the two WithArgument operations: a leg
	informationLeg   = cs2 | anyCAP      // call information: a leg
	expiryReport     = cap3 | cap4       // ApplyChargingReport: released when the time ran out
	calculationAsked = anyINAP           // ApplyCharging: sendCalculationToSCPIndication
	gapBoth          = anyINAP           // CallGap: an announcement together with a cause
)

// What is written in more than one way.
const (
	dialledAsBCD     = anyCAP                // calledPartyBCDNumber, where INAP has dialledDigits
	collectedPlainly = anyINAP               // the digits to collect, and those collected
	collectedInAlt   = cap4                  // the same, inside the "Alt" extensions
	collectArgument  = anyINAP               // CollectInformation has an argument even if it is empty
	reportSaysWhich  = cap4                  // SpecializedResourceReport is a CHOICE, not NULL
	operatorCharging = anyINAP               // the content of charging operations is the operator's own
	releaseHoldsTone = cap2                  // releaseIfdurationExceeded is a SEQUENCE, not a BOOLEAN
	audibleIndicator = cap4                  // the warning tone is a CHOICE, not a BOOLEAN
	gatewaySecond    = cap2                  // InitialDP's extension has gmscAddress as [1], not [0]
	fourDigitYear    = anyCAP                // DateAndTime has seven octets, not six
	analysedTrigger  = anyINAP | cap3 | cap4 // otherwise CollectedInfo stands in for AnalysedInformation
)

// events says which protocols have a detection point. Its number is the same in all that do.
var events = map[EventType]feature{
	OrigAttemptAuthorized: anyINAP,
	CollectedInfo:         everywhere,
	AnalysedInformation:   analysedTrigger,
	RouteSelectFailure:    everywhere,
	OCalledPartyBusy:      everywhere,
	ONoAnswer:             everywhere,
	OAnswer:               everywhere,
	OMidCall:              anyINAP | cap4,
	ODisconnect:           everywhere,
	OAbandon:              everywhere,
	TermAttemptAuthorized: everywhere,
	TBusy:                 everywhere,
	TNoAnswer:             everywhere,
	TAnswer:               everywhere,
	TMidCall:              anyINAP | cap4,
	TDisconnect:           everywhere,
	TAbandon:              everywhere,
	OTermSeized:           cs2 | cap4,
	CallAccepted:          cs2 | cap4,
}

var protocols = map[Protocol]struct {
	name    string
	generic ber.OID
	// others begin the protocol's further application contexts for calls.
	others []ber.OID
}{
	CS1: {"INAP CS-1", ber.NewOID(0, 4, 0, 1, 1, 1, 0, 0), []ber.OID{
		ber.NewOID(0, 4, 0, 1, 1, 1),             // ETSI
		ber.NewOID(0, 0, 17, 1218, 1),            // ITU
		ber.NewOID(1, 2, 826, 0, 1249, 51, 1, 1), // Ericsson CS1+
	}},
	CS2: {"INAP CS-2", ber.NewOID(0, 4, 0, 1, 1, 20, 3, 4), []ber.OID{
		ber.NewOID(0, 4, 0, 1, 1, 20, 3), // ETSI
		ber.NewOID(0, 0, 17, 1228, 2, 3), // ITU
	}},
	CAP2: {"CAP v2", ber.NewOID(0, 4, 0, 0, 1, 0, 50, 1), []ber.OID{
		ber.NewOID(0, 4, 0, 0, 1, 0, 51, 1), // assist
		ber.NewOID(0, 4, 0, 0, 1, 0, 52, 1), // resource to SCF
	}},
	CAP3: {"CAP v3", ber.NewOID(0, 4, 0, 0, 1, 21, 3, 4), []ber.OID{
		ber.NewOID(0, 4, 0, 0, 1, 21, 3, 6),  // assist
		ber.NewOID(0, 4, 0, 0, 1, 20, 3, 14), // resource to SCF
	}},
	CAP4: {"CAP v4", ber.NewOID(0, 4, 0, 0, 1, 23, 3, 4), []ber.OID{
		ber.NewOID(0, 4, 0, 0, 1, 23, 3, 6),  // assist
		ber.NewOID(0, 4, 0, 0, 1, 23, 3, 8),  // SCF to SSF
		ber.NewOID(0, 4, 0, 0, 1, 22, 3, 14), // resource to SCF
	}},
}

// ProtocolOf returns the protocol that an application context stands for. It knows those of ETSI,
// ITU and 3GPP for calls, and Ericsson's CS1+; not CAP v1, nor CAP for short messages or GPRS.
func ProtocolOf(context ber.OID) (Protocol, bool) {
	for p := CS1; p <= CAP4; p++ {
		if context == protocols[p].generic {
			return p, true
		}
		for _, prefix := range protocols[p].others {
			if strings.HasPrefix(string(context), string(prefix)) {
				return p, true
			}
		}
	}
	return 0, false
}

// Context returns the application context with which an SSF begins a dialogue about a call.
func (p Protocol) Context() ber.OID { return protocols[p].generic }

// IsCAP reports whether p is a version of CAP.
func (p Protocol) IsCAP() bool { return p.has(anyCAP) }

// Has reports whether the operation is one that this package has a struct for, and p has too.
func (p Protocol) Has(code Code) bool { return p.has(operations[code].in) }

// Detects reports whether p has the detection point.
func (p Protocol) Detects(event EventType) bool { return p.has(events[event]) }

func (p Protocol) String() string {
	if known, ok := protocols[p]; ok {
		return known.name
	}
	return fmt.Sprintf("protocol %d", uint8(p))
}
