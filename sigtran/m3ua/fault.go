package m3ua

import "fmt"

// A code is the reason given in an ERR message (3.8.1).
type code uint32

const (
	invalidVersion           code = 0x01
	unsupportedClass         code = 0x03
	unsupportedType          code = 0x04
	unsupportedTrafficMode   code = 0x05
	unexpectedMessage        code = 0x06
	protocolError            code = 0x07
	invalidStream            code = 0x09
	managementBlocking       code = 0x0d
	identifierRequired       code = 0x0e
	invalidIdentifier        code = 0x0f
	invalidParameterValue    code = 0x11
	parameterFieldError      code = 0x12
	unexpectedParameter      code = 0x13
	destinationStatusUnknown code = 0x14
	invalidNetworkAppearance code = 0x15
	missingParameter         code = 0x16
	invalidRoutingContext    code = 0x19
	noConfiguredAS           code = 0x1a
)

var codeNames = map[code]string{
	invalidVersion:           "Invalid Version",
	unsupportedClass:         "Unsupported Message Class",
	unsupportedType:          "Unsupported Message Type",
	unsupportedTrafficMode:   "Unsupported Traffic Mode Type",
	unexpectedMessage:        "Unexpected Message",
	protocolError:            "Protocol Error",
	invalidStream:            "Invalid Stream Identifier",
	managementBlocking:       "Refused - Management Blocking",
	identifierRequired:       "ASP Identifier Required",
	invalidIdentifier:        "Invalid ASP Identifier",
	invalidParameterValue:    "Invalid Parameter Value",
	parameterFieldError:      "Parameter Field Error",
	unexpectedParameter:      "Unexpected Parameter",
	destinationStatusUnknown: "Destination Status Unknown",
	invalidNetworkAppearance: "Invalid Network Appearance",
	missingParameter:         "Missing Parameter",
	invalidRoutingContext:    "Invalid Routing Context",
	noConfiguredAS:           "No Configured AS for ASP",
}

func (c code) String() string {
	if name, ok := codeNames[c]; ok {
		return name
	}
	return fmt.Sprintf("error code %#x", uint32(c))
}

// A fault is what is wrong with a received message.
type fault struct {
	code   code
	detail string
	params params // the offending values, for the codes whose ERR quotes them
}

func faultf(c code, format string, args ...any) *fault {
	return &fault{code: c, detail: fmt.Sprintf(format, args...)}
}

func (f *fault) quoting(p param, value []byte) *fault {
	f.params[p] = value[:min(len(value), maxList)]
	return f
}

func (f *fault) Error() string { return fmt.Sprintf("%v: %s", f.code, f.detail) }
