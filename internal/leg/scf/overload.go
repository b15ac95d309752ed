package scf

import (
	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/leg/in"
	"github.com/tandem-gw/tandem/internal/overload"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// ShedsAtOnce refuses a Begin in an overload, before it has cost a dialogue or a place in a loop's queue.
// It leaves to the loop whatever is not a plain InitialDP for one of our triggers.
func (s *Side) ShedsAtOnce(u sccp.Unitdata) bool {
	if !s.Gate.Pressed() {
		return false
	}
	begin, err := tcap.Decode(u.Data)
	if err != nil || !isPlain(&begin) {
		return false
	}
	settings := s.settings.Load()
	protocol, _ := settings.protocol(u.Called.SSN, begin.Dialogue.Context)
	if protocol == 0 {
		return false
	}
	op, readable := glance(protocol, begin.Components[0].Parameter)
	if !readable {
		return false
	}
	called := convert.Number(s.Plan.Globalize(op.called))
	trigger := settings.trigger(op.serviceKey, called)
	if trigger == nil || !s.Gate.Sheds(overload.INAP, claim(called, op.category)) {
		return false
	}
	var room [2]tcap.Component
	end := tcap.Message{Type: tcap.End, DTID: begin.OTID, Components: room[:0]}
	if request := begin.Dialogue; request.PDU == tcap.AARQ {
		end.Dialogue = tcap.DialoguePortion{PDU: tcap.AARE, Version: request.Version, Context: request.Context}
	}
	if gap := s.gap(protocol, u.Calling, trigger); gap != nil {
		end.Components = append(end.Components, invocation(protocol, gap))
	}
	end.Components = append(end.Components, congestionHandling[protocol][trigger.ContinueOnFailure])
	for i := range end.Components {
		end.Components[i].ID = tcap.InvokeID(i + 1)
	}
	const usualSize = 96
	// The switch's own timer covers a loss.
	_ = s.Send(sccp.Unitdata{Called: u.Calling, Calling: u.Called, Via: u.Via, SLS: u.SLS, Data: end.Append(make([]byte, 0, usualSize))})
	return true
}

func isPlain(m *tcap.Message) bool {
	request := m.Dialogue.PDU == tcap.NoPDU || m.Dialogue.PDU == tcap.AARQ && m.Dialogue.Version != tcap.VersionUnknown
	if m.Type != tcap.Begin || !request || len(m.Components) != 1 {
		return false
	}
	c := &m.Components[0]
	return c.Type == tcap.Invoke && !c.HasLinked && c.Op == in.Code(inap.CodeInitialDP)
}

// A gist is as much of an InitialDP as decides whether it is refused.
type gist struct {
	serviceKey int
	called     isup.Number
	category   isup.Category
}

// glance decodes the whole argument only if it does not begin in the usual way.
func glance(p inap.Protocol, argument []byte) (g gist, readable bool) {
	if g, usual := readUsual(argument); usual {
		return g, true
	}
	decoded, err := p.Decode(inap.CodeInitialDP, argument)
	if err != nil {
		return g, false
	}
	op := decoded.(*inap.InitialDP)
	return gist{op.ServiceKey, op.Called, op.Category}, true
}

// readUsual takes serviceKey, calledPartyNumber, perhaps callingPartyNumber, and callingPartysCategory.
func readUsual(argument []byte) (g gist, usual bool) {
	whole, _, _ := ber.Read(argument) // after an error, no tag is as it should be
	key, rest, _ := ber.Read(whole.Value)
	called, rest, _ := ber.Read(rest)
	category, rest, _ := ber.Read(rest)
	if category.Tag == ber.Context(3) {
		category, _, _ = ber.Read(rest)
	}
	if whole.Tag != ber.Sequence || key.Tag != ber.Context(0) || called.Tag != ber.Context(2) ||
		category.Tag != ber.Context(5) || len(category.Value) != 1 {
		return g, false
	}
	value, err := key.Int()
	g.called, _ = isup.ParseNumber(called.Value) // which has no digits after an error
	g.serviceKey, g.category = int(value), isup.Category(category.Value[0])
	return g, err == nil && g.called.Digits != ""
}

func claim(called call.Number, category isup.Category) overload.Call {
	return overload.Call{Called: called, Category: call.Category(category)}
}

// defaultHandling is the instruction for a call that is turned away.
func defaultHandling(continues bool, cause call.CauseValue) inap.Operation {
	if continues {
		return &inap.Continue{}
	}
	return &inap.ReleaseCall{Cause: convert.ISUPCause(cause.Here())}
}

// congestionHandling is that for an overload, encoded once, by protocol and by Trigger.ContinueOnFailure.
var congestionHandling = func() (all [inap.CAP4 + 1]map[bool]tcap.Component) {
	for p := inap.CS1; p <= inap.CAP4; p++ {
		all[p] = map[bool]tcap.Component{
			false: invocation(p, defaultHandling(false, call.Congestion)),
			true:  invocation(p, defaultHandling(true, call.Congestion)),
		}
	}
	return all
}()

func invocation(p inap.Protocol, op inap.Operation) tcap.Component {
	return tcap.Component{Type: tcap.Invoke, Op: in.Code(op.Code()), Parameter: in.Dialogue{Protocol: p}.Encode(op)}
}
