// Package describe says what a signalling message holds, for people and as JSON.
//
// Each protocol of SS7 has a file with one function that fills in a Record. To add one, write such
// a file and list its function in userParts, or in sccpUsers if SCCP carries it. A View is the form
// that those share with SIP, DNS and MGCP.
package describe

import (
	"fmt"

	"github.com/tandem-gw/tandem/internal/dialogue"
	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A Dialect is what it takes, beyond a message's octets, to read it.
type Dialect struct {
	Format  mtp3.Format
	Variant isup.Variant
}

// userParts are those, besides SCCP, that are shown as more than a name and octets.
var userParts = map[mtp3.Service]func(Dialect, *Record, []byte){
	mtp3.Management:  Dialect.management,
	mtp3.Test:        Dialect.linkTest,
	mtp3.SpecialTest: Dialect.linkTest,
	mtp3.ISUP:        Dialect.isup,
}

// Describe reads an SS7 message.
func (d Dialect) Describe(m *dialogue.Message) *Record {
	rec := newRecord(m.Message)
	switch m.Kind {
	case observed.Malformed:
		rec.Malformed = m.Fault.Error()
	case observed.Management:
		d.sigtran(rec, m.Data)
	case observed.Routed:
		rec.Protocol = m.Service.String()
		rec.label = &label{m.OPC, m.DPC, m.Service, m.Network, m.Priority, m.SLS}
		rec.route = d.pointCode(m.OPC) + " → " + d.pointCode(m.DPC)
		switch userPart := userParts[m.Service]; {
		case m.Service == mtp3.SCCP:
			d.sccp(rec, m)
		case userPart != nil:
			userPart(d, rec, m.Data)
		default:
			rec.addOctets("not decoded", m.Data)
		}
	}
	return rec
}

// pointCode writes one as the people of its network do: in three parts if it has 24 bits.
func (d Dialect) pointCode(pc mtp3.PointCode) string {
	if d.Format == mtp3.Bits24 {
		return fmt.Sprintf("%d-%d-%d", pc>>16, pc>>8&0xff, pc&0xff)
	}
	return fmt.Sprint(uint32(pc))
}

func (d Dialect) pointCodeSize() int { return (int(d.Format) + 7) / 8 }

// readPointCode takes one from the start of b, which has enough octets for it.
func (d Dialect) readPointCode(b []byte) string {
	var pc mtp3.PointCode
	for i, octet := range b[:d.pointCodeSize()] {
		pc |= mtp3.PointCode(octet) << (8 * i)
	}
	return d.pointCode(pc & d.Format.Max())
}

// nameOf looks a code up, and otherwise gives what it is and its number.
func nameOf[C uint8 | uint16 | uint32](names map[C]string, what string, code C) string {
	if name, ok := names[code]; ok {
		return name
	}
	return fmt.Sprintf("%s %d", what, code)
}
