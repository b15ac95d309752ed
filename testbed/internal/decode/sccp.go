package decode

import "github.com/tandem-gw/tandem/testbed/internal/capture"

var sccpTypes = map[uint8]string{
	0x01: "CR", 0x02: "CC", 0x03: "CREF", 0x04: "RLSD", 0x05: "RLC", 0x06: "DT1", 0x07: "DT2",
	0x08: "AK", 0x09: "UDT", 0x0a: "UDTS", 0x0b: "ED", 0x0c: "EA", 0x0d: "RSR", 0x0e: "RSC",
	0x0f: "ERR", 0x10: "IT", 0x11: "XUDT", 0x12: "XUDTS", 0x13: "LUDT", 0x14: "LUDTS",
}

// sccpUsers are tried in turn on the data. Each reports whether it was theirs.
var sccpUsers = []func(*record, []byte) bool{ituTCAP, ansiTCAP, sccpManagement}

func (dialect) sccp(rec *record, b []byte) {
	if len(b) == 0 {
		rec.Malformed = "SCCP message without a type"
		return
	}
	rec.Type = nameOf(sccpTypes, "type", b[0])
	parts, ok := capture.SCCPParts(b)
	if !ok && sccpTypes[b[0]] != "" {
		rec.Malformed = "a pointer or a length leaves the message"
		return
	}
	if len(parts) != 3 { // not unit data
		rec.addOctets("not decoded", b[1:])
		return
	}
	rec.addOctets("called party address", parts[0])
	rec.addOctets("calling party address", parts[1])
	rec.addOctets("data", parts[2])
	for _, user := range sccpUsers {
		if user(rec, parts[2]) {
			return
		}
	}
}

func (r *record) carry(protocol, message string) {
	r.Carries, r.gist = protocol, protocol+" "+message
}

var sccpManagementTypes = map[uint8]string{1: "SSA", 2: "SSP", 3: "SST", 4: "SOR", 5: "SOG", 6: "SSC"}

// sccpManagement knows a message by its shape: type | subsystem | point code | an octet or two.
func sccpManagement(rec *record, b []byte) bool {
	if len(b) < 5 || len(b) > 6 || sccpManagementTypes[b[0]] == "" {
		return false
	}
	rec.carry("SCCP management", sccpManagementTypes[b[0]])
	return true
}
