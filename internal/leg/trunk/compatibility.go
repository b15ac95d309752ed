package trunk

import (
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

// An instruction says what to do with a message or a parameter that is not understood. We follow it as
// an end node, since whether the call goes on in ISUP is not known when the message arrives.
type instruction byte

const (
	everyNodeObeys   instruction = 0x01 // without it, a transit exchange passes the thing on
	releaseCall      instruction = 0x02
	notify           instruction = 0x04
	discardMessage   instruction = 0x08
	discardParameter instruction = 0x10
	lastInstruction  instruction = 0x80

	// These say what to do in place of passing it on, which an end node cannot. With neither, the call
	// is released.
	elseDiscardMessage   instruction = 0x20
	elseDiscardParameter instruction = 0x40
	elseDiscard          instruction = 0x10 // for a message
)

// An action is what an instruction comes to, from the mildest up.
type action uint8

const (
	ignoreParameter action = iota
	ignoreMessage
	endCall
)

func (i instruction) forParameter() action {
	switch {
	case i&releaseCall != 0:
		return endCall
	case i&discardMessage != 0:
		return ignoreMessage
	case i&discardParameter != 0:
		return ignoreParameter
	}
	switch i & (elseDiscardMessage | elseDiscardParameter) {
	case elseDiscardMessage:
		return ignoreMessage
	case elseDiscardParameter:
		return ignoreParameter
	default:
		return endCall
	}
}

func (i instruction) forMessage() action {
	if i&releaseCall != 0 || i&(discardMessage|elseDiscard) == 0 {
		return endCall
	}
	return ignoreMessage
}

// The causes that report what was not understood.
const (
	unknownType          isup.CauseValue = 97
	unknownParameter     isup.CauseValue = 99
	discardedWithMessage isup.CauseValue = 110
)

// maxNamed bounds the parameters that one diagnostic names.
const maxNamed = 16

// A verdict is what to do with a message.
type verdict struct {
	action action
	cause  isup.Cause // zero if the exchange need not be told
}

func complaint(value isup.CauseValue, diagnostic ...byte) isup.Cause {
	return isup.Cause{Value: value, Location: isup.LocationTransit, Diagnostic: diagnostic}
}

func (c *circuit) unknownMessage(m message) {
	x := c.trunk.exchange
	x.malformed(m, "the message type is unknown")
	// A type that is newer than we are has only an optional part, as FAC does.
	asKnown, _ := x.Variant.Decode(append([]byte{0, 0, byte(isup.FAC)}, m.Body...))
	i := discardMessage | notify
	if value, _ := asKnown.Get(isup.ParamMessageCompatibility); len(value) > 0 {
		i = instruction(value[0])
	}
	v := verdict{action: i.forMessage()}
	if v.action == endCall || i&notify != 0 {
		v.cause = complaint(unknownType, byte(m.Type))
	}
	c.obey(v)
}

// screen deals with the unknown parameters in a message of a call, and reports whether it is to be used.
func (c *circuit) screen(m *message) bool {
	v := c.trunk.exchange.judge(m)
	c.obey(v)
	if v.action == ignoreMessage && m.Type == isup.IAM {
		c.enter(Idle).released(call.Release{Cause: call.ProtocolError.Here()})
	}
	return v.action == ignoreParameter
}

func (c *circuit) obey(v verdict) {
	switch {
	case v.action == endCall && c.state == Busy:
		c.release(convert.NewMessage(isup.REL, causeParam(v.cause))).released(call.Release{Cause: convert.Cause(v.cause)})
	case v.cause.Value != 0:
		c.send(isup.CFN, causeParam(v.cause))
	}
}

// objection returns the cause for the RLC to a REL that has unknown parameters, since no CFN may
// answer that.
func (x *Exchange) objection(rel message) []isup.Param {
	if x.Variant == isup.ANSI { // its RLC has no parameters
		return nil
	}
	v := x.judge(&message{Message: isup.Message{Type: rel.Type, Params: slices.Clone(rel.Params)}})
	if v.action != ignoreParameter || v.cause.Value == 0 {
		return nil
	}
	return []isup.Param{causeParam(v.cause)}
}

// judge follows the gravest instruction among a message's unknown parameters. It removes one only if
// a transit exchange would have to: the others ride along, for the end node that may lie beyond us.
func (x *Exchange) judge(m *message) verdict {
	var v verdict
	var named []byte
	var unwanted []isup.Code
	for _, p := range m.Params {
		if x.Variant.HasParam(p.Code) {
			continue
		}
		i := x.instructionFor(*m, p.Code)
		if i&everyNodeObeys != 0 && i&discardParameter != 0 {
			unwanted = append(unwanted, p.Code)
		}
		if i.forParameter() > v.action {
			v.action, named = i.forParameter(), nil
		}
		if i.forParameter() == v.action && (v.action == endCall || i&notify != 0) && len(named) < maxNamed {
			named = append(named, byte(p.Code))
		}
	}
	if unwanted != nil {
		m.Remove(unwanted...)
		x.edited(m)
	}
	switch {
	case named == nil:
	case v.action == ignoreMessage:
		v.cause = complaint(discardedWithMessage, byte(m.Type), named[0])
	default:
		v.cause = complaint(unknownParameter, named...)
	}
	return v
}

// instructionFor looks through a list in which each parameter's name is followed by octets of
// instructions, up to one that is marked as the last.
func (x *Exchange) instructionFor(m message, code isup.Code) instruction {
	for list := m.Value(isup.ParamParameterCompatibility); len(list) >= 2; {
		if isup.Code(list[0]) == code {
			return instruction(list[1])
		}
		last := slices.IndexFunc(list[1:], func(b byte) bool { return instruction(b)&lastInstruction != 0 })
		if last < 0 {
			break
		}
		list = list[2+last:]
	}
	if x.Variant == isup.ANSI {
		return discardParameter
	}
	return discardParameter | notify
}

var discardIfUnknown = param(isup.ParamMessageCompatibility, byte(lastInstruction|elseDiscard))

// recent are the parameters of ours that an older exchange may not know.
var recent = []isup.Code{
	isup.ParamHopCounter, isup.ParamGenericNumber, isup.ParamGenericNotification, isup.ParamCallDiversion,
	isup.ParamRedirectionNumberRestriction, isup.ParamCalledDirectoryNumber, isup.ParamNetworkRoutingNumber,
	isup.ParamNumberPortabilityForward,
}

// addInstructions lets such an exchange pass them on or drop them, and say nothing.
func (x *Exchange) addInstructions(m *message) {
	if m.Foreign() || x.Variant == isup.ANSI {
		return
	}
	var list []byte
	for _, code := range recent {
		if m.Has(code) {
			list = append(list, byte(code), byte(lastInstruction|elseDiscardParameter))
		}
	}
	if list != nil {
		m.Set(isup.ParamParameterCompatibility, list)
	}
}
