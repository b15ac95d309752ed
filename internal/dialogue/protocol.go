package dialogue

import (
	"slices"
	"strings"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// recognise goes by the application context; then by what the dialogue has shown before; and then
// by the content.
func (t *Tracker) recognise(d *Dialogue, m *Message) {
	if context := m.TCAP.Dialogue.Context; context != "" && context != d.Context {
		d.Context, d.Guessed = context, false
		if d.Protocol, d.IsMAP = byContext(context); d.Protocol != 0 {
			for _, e := range d.ends {
				t.spoken.refresh(e.own, d.Protocol)
			}
		}
	}
	switch {
	case d.IsMAP:
	case d.Protocol == 0:
		t.guess(d, m)
	case d.Guessed:
		d.Protocol = lowestWith(m.TCAP.Components, d.Protocol)
	}
	if d.Protocol != 0 {
		d.learnRoles(m)
	}
}

var (
	gsmContexts  = ber.NewOID(0, 4, 0, 0, 1, 0) // MAP's, and from 50 on those of CAP v1 and v2
	ericssonMAP  = ber.NewOID(1, 2, 826, 0, 1249, 58)
	cap3Contexts = ber.NewOID(0, 4, 0, 0, 1, 21, 3)
	cap4Contexts = ber.NewOID(0, 4, 0, 0, 1, 23, 3)
)

// byContext adds to inap.ProtocolOf the contexts in which Tandem serves no call, but can name the
// operations: CAP v1, which is a part of v2, and CAP for short messages and GPRS.
func byContext(context ber.OID) (p inap.Protocol, isMAP bool) {
	const firstCAP, lastCAP = 50, 52
	if p, ok := inap.ProtocolOf(context); ok {
		return p, false
	}
	under := func(prefix ber.OID) bool {
		return len(context) > len(prefix) && strings.HasPrefix(string(context), string(prefix))
	}
	switch {
	case under(cap3Contexts):
		return inap.CAP3, false
	case under(cap4Contexts):
		return inap.CAP4, false
	case under(gsmContexts) && context[len(gsmContexts)] >= firstCAP && context[len(gsmContexts)] <= lastCAP:
		return inap.CAP2, false
	}
	return 0, under(gsmContexts) || under(ericssonMAP)
}

// The subsystem numbers that are usual for each protocol. They decide only what the content leaves open.
var (
	capSSNs  = []sccp.SSN{146}
	inapSSNs = []sccp.SSN{12, 106, 241}
	mapSSNs  = []sccp.SSN{5, 6, 7, 8, 9, 10, 145, 147, 148, 149, 150}
)

func (m *Message) touches(ssns []sccp.SSN) bool {
	return slices.Contains(ssns, m.SCCP.Called.SSN) || slices.Contains(ssns, m.SCCP.Calling.SSN)
}

func (t *Tracker) guess(d *Dialogue, m *Message) {
	usual := t.usualProtocol(d, m)
	switch evidence, isCAP := weigh(m.TCAP.Components); {
	case evidence == strong, evidence == weak && (usual != 0 || !m.touches(mapSSNs)), evidence == named && usual != 0:
		if isCAP && !usual.IsCAP() && (usual == 0 || evidence == strong && m.TCAP.Type == tcap.Begin) {
			usual = inap.CAP2
		}
		d.Protocol, d.Guessed = lowestWith(m.TCAP.Components, max(usual, inap.CS1)), true
	case d.Context == "" && usual == 0 && m.touches(mapSSNs) && slices.ContainsFunc(m.TCAP.Components, isInvoke):
		d.IsMAP, d.Guessed = true, true
	}
}

func isInvoke(c tcap.Component) bool { return c.Type == tcap.Invoke }

// usualProtocol is the one that an end has named in another dialogue, or else that of its SSN.
func (t *Tracker) usualProtocol(d *Dialogue, m *Message) inap.Protocol {
	for _, e := range d.ends {
		// A node's address without an SSN is that of its MAP too.
		if p, ok := t.spoken.get(e.own); ok && e.own.ssn != 0 && !slices.Contains(mapSSNs, e.own.ssn) {
			return p
		}
	}
	switch {
	case m.touches(capSSNs):
		return inap.CAP2
	case m.touches(inapSSNs):
		return inap.CS1
	}
	return 0
}

// Evidence says how surely some components are INAP or CAP. MAP uses the same operation codes.
type evidence int

const (
	none   evidence = iota
	named           // the code has a name
	weak            // the argument can be read, but so could nearly any
	strong          // the argument has the mandatory fields, of the right types
)

// weigh gives the best evidence among the invocations, or none if any cannot be INAP or CAP.
func weigh(components []tcap.Component) (best evidence, isCAP bool) {
	for _, c := range components {
		code, ok := Code(c)
		if !ok || !isInvoke(c) {
			continue
		}
		if !inap.CS2.Has(code) {
			_, inINAP := inap.CS2.OperationName(code)
			if _, inCAP := inap.CAP4.OperationName(code); inINAP || inCAP {
				best = max(best, named)
			}
			continue
		}
		op, err := inap.CS2.Decode(code, c.Parameter)
		if err != nil {
			return none, false
		}
		best, isCAP = max(best, evidenceIn(op, c.Parameter)), isCAP || looksLikeCAP(op)
	}
	return best, isCAP
}

func evidenceIn(op inap.Operation, argument []byte) evidence {
	switch op.(type) {
	case *inap.Continue, *inap.DisconnectForwardConnection, *inap.ActivityTest:
		if argument != nil {
			return named
		}
	case *inap.ReleaseCall:
		if len(argument) == 0 || ber.Tag(argument[0]) != ber.OctetString {
			return named
		}
	case *inap.ContinueWithArgument, *inap.DisconnectForwardConnectionWithArgument, *inap.CollectInformation,
		*inap.ConnectToResource, *inap.FurnishChargingInformation, *inap.ApplyChargingReport,
		*inap.SpecializedResourceReport, *inap.Cancel:
		return weak
	}
	return strong
}

func looksLikeCAP(op inap.Operation) bool {
	switch op := op.(type) {
	case *inap.InitialDP:
		return op.IMSI != "" || op.MSC.Digits != "" || op.Location != inap.Location{}
	case *inap.ApplyCharging:
		return op.MaxDuration != 0
	case *inap.ApplyChargingReport:
		return op.Result == nil
	}
	return false
}

// lowestWith returns the first version, from p on within its family, that has all the operations.
func lowestWith(components []tcap.Component, p inap.Protocol) inap.Protocol {
	highest := inap.CS2
	if p.IsCAP() {
		highest = inap.CAP4
	}
	for _, c := range components {
		for code, ok := Code(c); ok && highest.Has(code) && !p.Has(code); {
			p++
		}
	}
	return p
}

// fromSSF are the operations, among those that package inap has, that go to the SCF.
var fromSSF = []inap.Code{
	inap.CodeInitialDP, inap.CodeEventReportBCSM, inap.CodeApplyChargingReport,
	inap.CodeCallInformationReport, inap.CodeSpecializedResourceReport,
}

func (d *Dialogue) learnRoles(m *Message) {
	for _, c := range m.TCAP.Components {
		code, ok := Code(c)
		if d.roles[First] != "" || !ok || !isInvoke(c) || !d.Protocol.Has(code) {
			continue
		}
		scf := m.Sender
		if slices.Contains(fromSSF, code) {
			scf = scf.Other()
		}
		d.roles[scf], d.roles[scf.Other()] = SCF, SSF
	}
}
