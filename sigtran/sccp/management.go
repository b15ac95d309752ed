package sccp

import (
	"fmt"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// managementSSN is the subsystem through which the SCCPs of two points tell each other about the
// rest. Its messages are:
//
//	type | affected SSN | affected point code | multiplicity
const managementSSN SSN = 1

type managementType uint8

const (
	subsystemAllowed    managementType = 1 // SSA
	subsystemProhibited managementType = 2 // SSP
	subsystemTest       managementType = 3 // SST
)

const (
	testInterval = 10 * time.Second
	// maxProhibited bounds what we remember. A subsystem beyond it is taken to be in service, and the
	// network returns what we send it.
	maxProhibited = 1024
)

type subsystem struct {
	pointCode mtp3.PointCode
	ssn       SSN
}

// manage ignores the messages about congestion and about replicated subsystems.
func (r *Router) manage(data []byte, opc mtp3.PointCode) {
	in := cursor{rest: data}
	kind, ssn := managementType(in.octet()), SSN(in.octet())
	affected := subsystem{mtp3.PointCode(in.number(r.opts.pointCodeSize())) & r.opts.format().Max(), ssn}
	ours := affected.pointCode == r.opts.PointCode
	switch {
	case in.short:
		r.complain(fmt.Errorf("SCCP management message from point code %d: %d octets are too few", opc, len(data)))
	case kind == subsystemTest && ours && r.serves(ssn):
		r.announce(subsystemAllowed, affected, opc)
	case kind == subsystemAllowed:
		r.allow(affected)
	case kind == subsystemProhibited && !ours && ssn > managementSSN:
		r.prohibit(affected)
	}
}

// announce does not mind a failure: a test is repeated, and so is whatever prompted an answer.
func (r *Router) announce(kind managementType, affected subsystem, dpc mtp3.PointCode) {
	const multiplicityUnknown = 0
	data := appendNumber([]byte{byte(kind), byte(affected.ssn)}, uint32(affected.pointCode), r.opts.pointCodeSize())
	management := Address{SSN: managementSSN}
	m := Message{
		Type: UDT, Called: management.orAt(dpc), Calling: management.orAt(r.opts.PointCode),
		Data: append(data, multiplicityUnknown),
	}
	_ = r.transmit(&m, dpc, 0)
}

func (r *Router) prohibit(s subsystem) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.prohibited[s] == nil && len(r.prohibited) < maxProhibited && !r.closed.Load() {
		r.prohibited[s] = time.AfterFunc(testInterval, func() { r.test(s) })
	}
}

func (r *Router) test(s subsystem) {
	r.mu.Lock()
	timer := r.prohibited[s]
	if timer != nil {
		timer.Reset(testInterval)
	}
	r.mu.Unlock()
	if timer != nil {
		r.announce(subsystemTest, s, s.pointCode)
	}
}

func (r *Router) allow(s subsystem) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if timer := r.prohibited[s]; timer != nil {
		timer.Stop()
		delete(r.prohibited, s)
	}
}

// isProhibited cannot tell for an address that dpc has yet to translate.
func (r *Router) isProhibited(dpc mtp3.PointCode, called Address) bool {
	if called.RouteOnTitle {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.prohibited[subsystem{dpc, called.SSN}] != nil
}
