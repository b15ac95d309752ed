package decode

import (
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/describe"
	"github.com/tandem-gw/tandem/internal/dialogue"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
)

const (
	// maxCalls bounds the calls that match, beyond which a further one shows only its beginning,
	// and those still dialling, beyond which they are all forgotten.
	maxCalls = 50_000
	// maxDialling bounds the messages held back for a call; more than any number has digits.
	maxDialling = 32
)

// numberParameters are where a filter's number is looked for.
var numberParameters = []isup.Code{
	isup.ParamCalledPartyNumber, isup.ParamCallingPartyNumber, isup.ParamOriginalCalledNumber,
	isup.ParamRedirectingNumber, isup.ParamGenericNumber,
}

// A selection applies a filter to messages, and for a number follows the calls that have it.
type selection struct {
	filter    capture.Filter
	variant   isup.Variant
	start     time.Time
	matched   map[circuit]*call
	dialling  map[circuit]*dialling
	dialogues *dialogueSelection
}

// A circuit is the same from both its ends.
type circuit struct {
	low, high mtp3.PointCode
	cic       isup.CIC
}

// A call is one that has the number.
type call struct {
	origin   mtp3.PointCode
	underWay bool // something has followed the IAM
}

// dialling is a call whose number does not match so far, but may once SAMs have added to it.
type dialling struct {
	called isup.Number
	held   []dialogue.Message
}

func newSelection(f capture.Filter, v isup.Variant, start time.Time) *selection {
	return &selection{f, v, start, map[circuit]*call{}, map[circuit]*dialling{}, newDialogueSelection(f)}
}

// admit returns what to show now. That is at most the message itself, except where it is the
// first to show the number, and so brings the earlier messages of its call.
func (s *selection) admit(m dialogue.Message) []dialogue.Message {
	return slices.DeleteFunc(s.byCall(m), func(m dialogue.Message) bool { return !s.filter.MatchTime(m.Time, s.start) })
}

func (s *selection) byCall(m dialogue.Message) []dialogue.Message {
	if s.filter.Number == "" && len(s.filter.Circuits) == 0 {
		return []dialogue.Message{m}
	}
	if m.SCCP.Type != 0 && len(s.filter.Circuits) == 0 {
		return s.dialogues.admit(m)
	}
	if m.Kind != capture.Routed || m.Service != mtp3.ISUP || len(m.Data) < 2 {
		return nil
	}
	decoded, _ := s.variant.Decode(m.Data) // a malformed message still has its circuit
	switch {
	case !s.touchesCircuits(decoded):
		return nil
	case s.filter.Number == "":
		return []dialogue.Message{m}
	}
	return s.byNumber(m, decoded)
}

// touchesCircuits takes in every circuit of a group message.
func (s *selection) touchesCircuits(m isup.Message) bool {
	group, _ := describe.Parsed(m, isup.ParamRangeAndStatus, isup.ParseRange)
	for i := range max(group.Count, 1) {
		if s.filter.MatchCircuit(m.CIC + isup.CIC(i)) {
			return true
		}
	}
	return false
}

func (s *selection) byNumber(m dialogue.Message, decoded isup.Message) []dialogue.Message {
	c := circuit{min(m.OPC, m.DPC), max(m.OPC, m.DPC), decoded.CIC}
	switch {
	case decoded.Type == isup.IAM && !s.matched[c].isCrossedBy(m):
		return s.begin(c, m, decoded)
	case s.matched[c] != nil:
		s.matched[c].underWay = true
		if decoded.Type == isup.RLC {
			delete(s.matched, c)
		}
		return []dialogue.Message{m}
	case s.dialling[c] != nil:
		return s.dial(c, m, decoded)
	}
	return nil
}

// isCrossedBy reports a dual seizure: an IAM from the other end that does not end this call.
func (c *call) isCrossedBy(iam dialogue.Message) bool {
	return c != nil && !c.underWay && iam.OPC != c.origin
}

func (s *selection) begin(c circuit, m dialogue.Message, iam isup.Message) []dialogue.Message {
	delete(s.matched, c)
	delete(s.dialling, c)
	if slices.ContainsFunc(iam.Params, s.hasNumber) {
		s.match(c, m.OPC)
		return []dialogue.Message{m}
	}
	if called, ok := describe.Parsed(iam, isup.ParamCalledPartyNumber, isup.ParseNumber); ok && !called.Stop {
		if len(s.dialling) == maxCalls {
			clear(s.dialling)
		}
		s.dialling[c] = &dialling{called, []dialogue.Message{m}}
	}
	return nil
}

func (s *selection) hasNumber(p isup.Param) bool {
	if !slices.Contains(numberParameters, p.Code) {
		return false
	}
	if p.Code == isup.ParamGenericNumber && len(p.Value) > 0 {
		p.Value = p.Value[1:] // after its qualifier, it is like the others
	}
	n, err := isup.ParseNumber(p.Value)
	return err == nil && s.filter.MatchNumber(n)
}

func (s *selection) dial(c circuit, m dialogue.Message, decoded isup.Message) []dialogue.Message {
	sofar := s.dialling[c]
	more, _ := describe.Parsed(decoded, isup.ParamSubsequentNumber, isup.ParseSubsequentNumber)
	sofar.called.Digits += more.Digits
	sofar.held = append(sofar.held, m)
	if s.filter.MatchNumber(sofar.called) {
		delete(s.dialling, c)
		s.match(c, m.OPC)
		return sofar.held
	}
	endsDialling := []isup.Type{isup.ACM, isup.CON, isup.ANM, isup.REL, isup.RLC}
	if more.Stop || slices.Contains(endsDialling, decoded.Type) || len(sofar.held) == maxDialling {
		delete(s.dialling, c)
	}
	return nil
}

func (s *selection) match(c circuit, origin mtp3.PointCode) {
	if len(s.matched) < maxCalls {
		s.matched[c] = &call{origin: origin}
	}
}
