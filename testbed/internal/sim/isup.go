package sim

import (
	"fmt"
	"strings"

	"github.com/tandem-gw/tandem/isup"
)

// Param makes a parameter from its octets.
func Param(code isup.Code, value ...byte) isup.Param { return isup.Param{Code: code, Value: value} }

// National returns a national number, vouched for by the network.
func National(digits string) isup.Number {
	return isup.Number{Digits: digits, Nature: isup.NatureNational, Plan: isup.PlanISDN, Screening: isup.ScreeningNetwork}
}

// IAM returns a speech call that suits both variants. The caller is left out if it has no digits.
func IAM(cic isup.CIC, called, calling isup.Number) isup.Message {
	called.Screening = 0 // a called number has none
	m := isup.Message{CIC: cic, Type: isup.IAM, Params: []isup.Param{
		Param(isup.ParamNatureOfConnection, 0),
		Param(isup.ParamForwardCall, 0x20, 0),
		Param(isup.ParamCallingPartyCategory, byte(isup.CategoryOrdinary)),
		Param(isup.ParamTransmissionMedium, byte(isup.MediumSpeech)),
		Param(isup.ParamUserServiceInformation, 0x80, 0x90, 0xa3),
		Param(isup.ParamCalledPartyNumber, called.Append(nil)...),
	}}
	if calling.Digits != "" {
		m.Params = append(m.Params, Param(isup.ParamCallingPartyNumber, calling.Append(nil)...))
	}
	return m
}

// ACM says that the number is complete.
func ACM(cic isup.CIC, status isup.CalledStatus) isup.Message {
	indicators := isup.BackwardCall{Charge: 2, Status: status, Category: 1, ISUPAllTheWay: true}
	return isup.Message{CIC: cic, Type: isup.ACM, Params: []isup.Param{Param(isup.ParamBackwardCall, indicators.Append(nil)...)}}
}

// REL releases a call.
func REL(cic isup.CIC, value isup.CauseValue) isup.Message {
	cause := isup.Cause{Value: value, Location: isup.LocationLocalPublic}
	return isup.Message{CIC: cic, Type: isup.REL, Params: []isup.Param{Param(isup.ParamCauseIndicators, cause.Append(nil)...)}}
}

// Confirmation returns the answer to a release or a reset. It reports false for any other message.
func Confirmation(m isup.Message) (isup.Message, bool) {
	if m.Type != isup.GRS {
		return isup.Message{CIC: m.CIC, Type: isup.RLC}, m.Type == isup.RSC || m.Type == isup.REL
	}
	value, _ := m.Get(isup.ParamRangeAndStatus)
	r, err := isup.ParseRange(value)
	r.Status = make([]byte, (r.Count+7)/8)
	return isup.Message{CIC: m.CIC, Type: isup.GRA, Params: []isup.Param{Param(isup.ParamRangeAndStatus, r.Append(nil)...)}}, err == nil
}

// NumberOf returns a message's number, which has no digits if it is absent or malformed.
func NumberOf(m isup.Message, code isup.Code) isup.Number {
	value, _ := m.Get(code)
	n, err := isup.ParseNumber(value)
	if err != nil {
		return isup.Number{}
	}
	return n
}

// CauseOf returns a message's cause, or the zero one.
func CauseOf(m isup.Message) isup.Cause {
	value, _ := m.Get(isup.ParamCauseIndicators)
	cause, _ := isup.ParseCause(value)
	return cause
}

// EventOf returns what an ACM or a CPG reports, with an ACM's indicators read as an event.
func EventOf(m isup.Message) isup.Event {
	if value, ok := m.Get(isup.ParamEventInformation); ok {
		event, _ := isup.ParseEvent(value)
		return event
	}
	backward, _ := m.Get(isup.ParamBackwardCall)
	optional, _ := m.Get(isup.ParamOptionalBackwardCall)
	switch indicators, _ := isup.ParseBackwardCall(backward); {
	case indicators.Status == isup.StatusSubscriberFree:
		return isup.EventAlerting
	case len(optional) > 0 && optional[0]&1 == 1:
		return isup.EventInBand
	default:
		return isup.EventProgress
	}
}

// Label names a message in a ladder diagram, with its called number or its cause.
func Label(m isup.Message) string {
	switch m.Type {
	case isup.IAM:
		return strings.TrimSpace("IAM " + NumberOf(m, isup.ParamCalledPartyNumber).Digits)
	case isup.SAM:
		value, _ := m.Get(isup.ParamSubsequentNumber)
		more, _ := isup.ParseSubsequentNumber(value)
		return strings.TrimSpace("SAM " + more.Digits)
	case isup.REL, isup.CFN:
		return fmt.Sprintf("%s cause %d", m.Type, CauseOf(m).Value)
	default:
		return m.Type.String()
	}
}
