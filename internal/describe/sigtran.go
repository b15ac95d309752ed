package describe

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// sigtranTypes goes by class, then type. No two adaptation layers use a class differently.
var sigtranTypes = map[uint16]string{
	0x0000: "ERR", 0x0001: "NTFY",
	0x0201: "DUNA", 0x0202: "DAVA", 0x0203: "DAUD", 0x0204: "SCON", 0x0205: "DUPU", 0x0206: "DRST",
	0x0301: "ASPUP", 0x0302: "ASPDN", 0x0303: "BEAT", 0x0304: "ASPUP_ACK", 0x0305: "ASPDN_ACK", 0x0306: "BEAT_ACK",
	0x0401: "ASPAC", 0x0402: "ASPIA", 0x0403: "ASPAC_ACK", 0x0404: "ASPIA_ACK",
	0x0602: "ESTAB_REQ", 0x0603: "ESTAB_CONF", 0x0604: "REL_REQ", 0x0605: "REL_CONF", 0x0606: "REL_IND",
	0x0607: "STATE_REQ", 0x0608: "STATE_CONF", 0x0609: "STATE_IND", 0x060a: "DATA_RETR_REQ",
	0x060b: "DATA_RETR_CONF", 0x060c: "DATA_RETR_IND", 0x060d: "DATA_RETR_COMPL_IND",
	0x060e: "CONG_IND", 0x060f: "DATA_ACK",
	0x0901: "REG_REQ", 0x0902: "REG_RSP", 0x0903: "DEREG_REQ", 0x0904: "DEREG_RSP",
	0x0a01: "REG_REQ", 0x0a02: "REG_RSP", 0x0a03: "DEREG_REQ", 0x0a04: "DEREG_RSP",
	m2paLinkStatus: "LINK_STATUS",
}

const m2paLinkStatus = 0x0b02

// A sigtranParameter says how to show a value: as text, as a list of 32-bit words, or as octets.
type sigtranParameter struct {
	name     string
	isText   bool
	word     func(Dialect, uint32) string
	headline bool
}

var sigtranParameters = map[observed.Tag]sigtranParameter{
	0x0004: {name: "info string", isText: true},
	0x0006: {name: "routing context", word: number},
	0x0007: {name: "diagnostic information"},
	0x0009: {name: "heartbeat data"},
	0x000b: {name: "traffic mode", word: oneOf(trafficModes, "mode")},
	0x000c: {name: "error code", word: oneOf(errorCodes, "error"), headline: true},
	0x000d: {name: "status", word: oneOf(statuses, "status"), headline: true},
	0x0011: {name: "ASP identifier", word: number},
	0x0012: {name: "affected point code", word: maskedPointCode, headline: true},
	0x0013: {name: "correlation identifier", word: number},
	0x0200: {name: "network appearance", word: number},
	0x0204: {name: "user and cause", word: userAndCause},
	0x0205: {name: "congestion level", word: number},
	0x0206: {name: "concerned destination", word: maskedPointCode},
	0x0207: {name: "routing key"},
	0x0208: {name: "registration result"},
	0x0209: {name: "deregistration result"},
}

// m2uaParameters come first for M2UA, because M3UA's drafts used some of their tags otherwise.
var m2uaParameters = map[observed.Tag]sigtranParameter{
	0x0001: {name: "interface identifier", word: number},
	0x0003: {name: "interface identifier", isText: true},
	0x0008: {name: "interface identifier ranges", word: number},
	0x0302: {name: "state request", word: number},
	0x0303: {name: "state event", word: number},
	0x0304: {name: "congestion level", word: number},
	0x0305: {name: "discard level", word: number},
	0x0307: {name: "sequence number", word: number},
}

var (
	trafficModes = map[uint32]string{1: "override", 2: "loadshare", 3: "broadcast"}
	statuses     = map[uint32]string{
		0x10002: "AS inactive", 0x10003: "AS active", 0x10004: "AS pending",
		0x20001: "insufficient ASP resources", 0x20002: "alternate ASP active", 0x20003: "ASP failure",
	}
	errorCodes = map[uint32]string{
		1: "invalid version", 2: "invalid interface identifier", 3: "unsupported message class",
		4: "unsupported message type", 5: "unsupported traffic mode", 6: "unexpected message",
		7: "protocol error", 8: "unsupported interface identifier type", 9: "invalid stream identifier",
		13: "refused: management blocking", 14: "ASP identifier required", 15: "invalid ASP identifier",
		16: "ASP active for interface identifier", 17: "invalid parameter value",
		18: "parameter field error", 19: "unexpected parameter", 20: "destination status unknown",
		21: "invalid network appearance", 22: "missing parameter", 25: "invalid routing context",
		26: "no configured AS for ASP",
	}
	unavailabilityCauses = map[uint32]string{0: "cause unknown", 1: "unequipped", 2: "inaccessible"}
	linkStates           = map[uint32]string{
		1: "alignment", 2: "proving normal", 3: "proving emergency", 4: "ready", 5: "processor outage",
		6: "processor recovered", 7: "busy", 8: "busy ended", 9: "out of service",
	}
)

func number(_ Dialect, n uint32) string { return fmt.Sprint(n) }

func oneOf(names map[uint32]string, what string) func(Dialect, uint32) string {
	return func(_ Dialect, n uint32) string { return nameOf(names, what, n) }
}

func maskedPointCode(d Dialect, n uint32) string {
	pc := d.pointCode(mtp3.PointCode(n) & mtp3.Bits24.Max())
	if mask := n >> 24; mask != 0 {
		return fmt.Sprintf("%s with %d bits wild", pc, mask)
	}
	return pc
}

func userAndCause(_ Dialect, n uint32) string {
	return mtp3.Service(n).String() + ": " + nameOf(unavailabilityCauses, "cause", n>>16)
}

// sigtran reads a management message, whose header the capture reader has checked.
func (d Dialect) sigtran(rec *Record, b []byte) {
	kind := binary.BigEndian.Uint16(b[2:])
	if rec.Type = sigtranTypes[kind]; rec.Type == "" {
		rec.Type = fmt.Sprintf("class %d type %d", b[2], b[3])
	}
	if kind == m2paLinkStatus {
		linkStatus(rec, b)
		return
	}
	params, err := observed.Parameters(b)
	for _, p := range params {
		d.sigtranParameter(rec, p)
	}
	if err != nil {
		rec.Malformed = err.Error()
	}
}

func (d Dialect) sigtranParameter(rec *Record, p observed.Parameter) {
	how, known := m2uaParameters[p.Tag]
	if !known || rec.Via != observed.M2UA {
		how, known = sigtranParameters[p.Tag]
	}
	switch {
	case !known:
		rec.addOctets(fmt.Sprintf("parameter %#04x", p.Tag), p.Value)
	case how.isText: // quoted, so that a capture cannot drive the terminal
		rec.addValue(how.name, strconv.Quote(strings.TrimRight(string(p.Value), "\x00")), p.Value)
	case how.word == nil, len(p.Value) == 0, len(p.Value)%4 != 0:
		rec.addOctets(how.name, p.Value)
	default:
		var words []string
		for word := range slices.Chunk(p.Value, 4) {
			words = append(words, how.word(d, binary.BigEndian.Uint32(word)))
		}
		value := strings.Join(words, ", ")
		rec.addValue(how.name, value, p.Value)
		if how.headline {
			rec.gist = value
		}
	}
	rec.Parameters[len(rec.Parameters)-1].Code = int(p.Tag)
}

// linkStatus reads: header | BSN | FSN | state | filler, while proving.
func linkStatus(rec *Record, b []byte) {
	const stateAt, size = 16, 20
	if len(b) < size {
		rec.Malformed = fmt.Sprintf("link status of %d octets: it needs %d", len(b), size)
		return
	}
	rec.gist = nameOf(linkStates, "state", binary.BigEndian.Uint32(b[stateAt:]))
	rec.addValue("state", rec.gist, b[stateAt:size])
}
