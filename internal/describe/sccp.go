package describe

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/tandem-gw/tandem/internal/dialogue"
	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

// sccpUsers are tried in turn on the payload. Each reports whether it was theirs.
var sccpUsers = []func(Dialect, *Record, *dialogue.Message) bool{Dialect.ituTCAP, Dialect.ansiTCAP, Dialect.sccpManagement}

func (d Dialect) sccp(rec *Record, m *dialogue.Message) {
	if len(m.Data) > 0 {
		rec.Type = m.SCCP.Type.String()
	}
	parts, ok := observed.SCCPParts(m.Data)
	switch {
	case ok && errors.Is(m.SCCPFault, sccp.ErrConnectionOriented):
		rec.addOctets("not decoded", m.Data[1:])
		return
	case m.SCCPFault != nil:
		rec.Malformed = m.SCCPFault.Error()
		return
	case !ok:
		parts = make([][]byte, 2)
	}
	rec.Parameters = append(rec.Parameters,
		d.address("called party address", m.SCCP.Called, parts[0]),
		d.address("calling party address", m.SCCP.Calling, parts[1]))
	rec.Repeat = m.Repeat
	delivery(rec, m)
	data := parameter{Name: "data", Hex: m.SCCP.Data}
	if m.Payload != nil {
		data.Hex = m.Payload
		for _, user := range sccpUsers {
			if user(d, rec, m) {
				break
			}
		}
	}
	data.onlyJSON = rec.TCAP != nil && rec.Malformed == "" || rec.Carries == sccpManagement
	rec.Parameters = append(rec.Parameters, data)
}

func (d Dialect) address(name string, a sccp.Address, b []byte) parameter {
	p := parameter{Name: name, Hex: b}
	if title := a.Title; title.Form != sccp.FormNone {
		p.add("global title", title.Digits)
		if title.Form != sccp.FormNature {
			p.add("translation type", decimal(title.TranslationType))
		}
		if title.Form == sccp.FormPlan || title.Form == sccp.FormFull {
			p.add("plan", decimal(title.Plan))
		}
		if title.Form == sccp.FormNature || title.Form == sccp.FormFull {
			p.add("nature", decimal(title.Nature))
		}
	}
	if a.HasPointCode {
		p.add("point code", d.pointCode(a.PointCode))
	}
	p.add("SSN", decimal(a.SSN))
	if a.RouteOnTitle {
		p.add("route on", "global title")
	} else {
		p.add("route on", "SSN")
	}
	return p
}

func decimal[T ~uint8 | ~uint32](n T) string { return strconv.FormatUint(uint64(n), 10) }

// delivery shows the class or the return cause, and what only the extended messages have.
func delivery(rec *Record, m *dialogue.Message) {
	s := m.SCCP
	switch {
	case s.Type.IsReturn():
		rec.addValue("return cause", fmt.Sprintf("%d (%v)", uint8(s.Cause), s.Cause), m.Data[1:2])
		rec.addGist(fmt.Sprintf("returned: %v", s.Cause))
	case s.ReturnOnError:
		rec.addValue("protocol class", decimal(s.Class)+", return on error", m.Data[1:2])
	default:
		rec.addValue("protocol class", decimal(s.Class), m.Data[1:2])
	}
	if s.Type != sccp.UDT && s.Type != sccp.UDTS {
		rec.addValue("hop counter", decimal(s.Hops), m.Data[2:3])
	}
	if s.Segmented {
		segmentation(rec, m)
	}
	if len(s.Optional) > 0 {
		rec.addOctets("other optional parameters", s.Optional)
	}
}

func segmentation(rec *Record, m *dialogue.Message) {
	segment, p := m.SCCP.Segment, parameter{Name: "segmentation"}
	p.add("first", strconv.FormatBool(segment.First))
	p.add("remaining", decimal(segment.Remaining))
	p.add("reference", decimal(segment.Reference))
	rec.Parameters = append(rec.Parameters, p)
	switch {
	case m.SCCP.Type.IsReturn(), segment.First && segment.Remaining == 0:
	case m.Payload != nil:
		rec.addGist(fmt.Sprintf("last segment, %d octets reassembled", len(m.Payload)))
	case segment.Remaining == 0 && !m.Repeat:
		rec.addGist("last segment, without the earlier ones")
	default:
		rec.addGist(fmt.Sprintf("segment, %d to follow", segment.Remaining))
	}
}

func (r *Record) carry(protocol, message string) {
	r.Carries = protocol
	r.addGist(protocol + " " + message)
}

const sccpManagement = "SCCP management"

var sccpManagementTypes = map[uint8]struct{ acronym, meaning string }{
	1: {"SSA", "subsystem allowed"},
	2: {"SSP", "subsystem prohibited"},
	3: {"SST", "subsystem status test"},
	4: {"SOR", "subsystem out-of-service request"},
	5: {"SOG", "subsystem out-of-service grant"},
	6: {"SSC", "subsystem congested"},
}

// sccpManagement reads: type | subsystem | point code | multiplicity | congestion level, in an SSC.
func (d Dialect) sccpManagement(rec *Record, m *dialogue.Message) bool {
	const managementSSN = 1
	b, size := m.Payload, d.pointCodeSize()
	if m.SCCP.Called.SSN != managementSSN || len(b) < 3+size {
		return false
	}
	name, ok := sccpManagementTypes[b[0]]
	if !ok {
		return false
	}
	rec.carry(sccpManagement, name.acronym)
	rec.addGist(name.meaning)
	rec.addValue("affected SSN", decimal(b[1]), b[1:2])
	rec.addValue("affected point code", d.readPointCode(b[2:]), b[2:2+size])
	if level := b[3+size:]; len(level) > 0 {
		rec.addValue("congestion level", decimal(level[0]&0xf), level)
	}
	return true
}
