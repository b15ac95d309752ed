package describe

import (
	"fmt"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A heading has the group of messages in its lower half, and the message in its upper.
var managementHeadings = map[uint8]struct{ acronym, meaning string }{
	0x11: {"COO", "changeover order"},
	0x21: {"COA", "changeover acknowledgement"},
	0x31: {"XCO", "extended changeover order"},
	0x41: {"XCA", "extended changeover acknowledgement"},
	0x51: {"CBD", "changeback declaration"},
	0x61: {"CBA", "changeback acknowledgement"},
	0x12: {"ECO", "emergency changeover order"},
	0x22: {"ECA", "emergency changeover acknowledgement"},
	0x13: {"RCT", "route set congestion test"},
	0x23: {"TFC", "transfer controlled"},
	0x14: {"TFP", "transfer prohibited"},
	0x24: {"TCP", "transfer cluster prohibited"},
	0x34: {"TFR", "transfer restricted"},
	0x44: {"TCR", "transfer cluster restricted"},
	0x54: {"TFA", "transfer allowed"},
	0x64: {"TCA", "transfer cluster allowed"},
	0x15: {"RST", "route set test, prohibited"},
	0x25: {"RSR", "route set test, restricted"},
	0x35: {"RCP", "route set test, cluster prohibited"},
	0x45: {"RCR", "route set test, cluster restricted"},
	0x16: {"LIN", "link inhibit"},
	0x26: {"LUN", "link uninhibit"},
	0x36: {"LIA", "link inhibit acknowledgement"},
	0x46: {"LUA", "link uninhibit acknowledgement"},
	0x56: {"LID", "link inhibit denied"},
	0x66: {"LFU", "link forced uninhibit"},
	0x76: {"LLT", "link local inhibit test"},
	0x86: {"LRT", "link remote inhibit test"},
	0x17: {"TRA", "traffic restart allowed"},
	0x27: {"TRW", "traffic restart waiting"},
	0x18: {"DLC", "data link connection order"},
	0x28: {"CSS", "connection successful"},
	0x38: {"CNS", "connection not successful"},
	0x48: {"CNP", "connection not possible"},
	0x1a: {"UPU", "user part unavailable"},
}

func (d Dialect) management(rec *Record, b []byte) {
	const transferGroup, routeTestGroup, tfc, upu = 4, 5, 0x23, 0x1a
	if len(b) == 0 {
		rec.Malformed = "MTP3 management message without a heading"
		return
	}
	heading, rest := b[0], b[1:]
	name, known := managementHeadings[heading]
	if rec.Type, rec.gist = name.acronym, name.meaning; !known {
		rec.Type = fmt.Sprintf("heading %#02x", heading)
	}
	group, size := heading&0x0f, d.pointCodeSize()
	aboutDestination := group == transferGroup || group == routeTestGroup || heading == tfc || heading == upu
	if known && aboutDestination && len(rest) >= size && d.Format != mtp3.Bits16 { // Japan has layouts of its own
		rec.addValue("destination", d.readPointCode(rest), rest[:size])
		rest = rest[size:]
	}
	if len(rest) > 0 {
		rec.addOctets("not decoded", rest)
	}
}

var testHeadings = map[uint8]string{0x11: "SLTM", 0x21: "SLTA"}

// linkTest reads: heading | length of the pattern, in the upper half | pattern.
func (Dialect) linkTest(rec *Record, b []byte) {
	if len(b) < 2 {
		rec.Malformed = fmt.Sprintf("test message of %d octets: its heading and length need 2", len(b))
		return
	}
	rec.Type = nameOf(testHeadings, "heading", b[0])
	rec.addOctets("test pattern", b[2:])
}
