// Package mgcp is the call agent's side of the Media Gateway Control Protocol (RFC 3435): its
// messages, endpoint names and transactions. It touches no socket and starts no goroutine.
package mgcp

import (
	"fmt"
	"strings"
)

// The well-known UDP ports.
const (
	GatewayPort   = 2427
	CallAgentPort = 2727
)

// A Verb names a command.
type Verb string

// The commands.
const (
	EPCF Verb = "EPCF" // EndpointConfiguration
	CRCX Verb = "CRCX" // CreateConnection
	MDCX Verb = "MDCX" // ModifyConnection
	DLCX Verb = "DLCX" // DeleteConnection
	RQNT Verb = "RQNT" // NotificationRequest
	NTFY Verb = "NTFY" // Notify
	AUEP Verb = "AUEP" // AuditEndpoint
	AUCX Verb = "AUCX" // AuditConnection
	RSIP Verb = "RSIP" // RestartInProgress
)

// A Code is a response's return code (2.4).
type Code uint16

// The codes that a call agent gives, or acts on.
const (
	Acknowledgement        Code = 0
	Executing              Code = 100
	OK                     Code = 200
	Deleted                Code = 250
	UnspecifiedFailure     Code = 400
	EndpointRestarting     Code = 405
	UnknownEndpoint        Code = 500
	EndpointNotReady       Code = 501
	UnknownCommand         Code = 504
	UnsupportedDescription Code = 505
	UnsupportedFunction    Code = 507
	ProtocolError          Code = 510
	UnknownConnection      Code = 515
	UnknownCall            Code = 516
	UnsupportedMode        Code = 517
	EndpointIsRestarting   Code = 520
	MissingDescription     Code = 527
	IncompatibleVersion    Code = 528
	UnknownRestartMethod   Code = 536
)

// provisional reports whether a final response is still to come.
func (c Code) provisional() bool { return c/100 == 1 }

// Success reports whether the command was carried out.
func (c Code) Success() bool { return c/100 == 2 }

// Transient reports whether the command failed for a reason that may pass.
func (c Code) Transient() bool { return c/100 == 4 }

// A TransactionID pairs a response with its command.
type TransactionID uint32

const maxTransactionID TransactionID = 999_999_999

// A ParamName is a parameter's code, in upper case.
type ParamName string

// The parameters of connections, audits and restarts.
const (
	CallID         ParamName = "C"
	ConnectionID   ParamName = "I"
	LocalOptions   ParamName = "L"
	ConnectionMode ParamName = "M"
	ReasonCode     ParamName = "E"
	RequestedInfo  ParamName = "F"
	ResponseAck    ParamName = "K"
	RestartMethod  ParamName = "RM"
	RestartDelay   ParamName = "RD"
)

// A Param is one parameter line.
type Param struct {
	Name  ParamName
	Value string
}

// A Message is a command, or a response if it has no Verb.
type Message struct {
	ID TransactionID

	Verb     Verb
	Endpoint Endpoint

	Code    Code
	Comment string

	Params []Param
	// SDP is the lines after the first empty one. An empty line parts two descriptions.
	SDP []string
}

// Get returns the first value of a parameter.
func (m Message) Get(name ParamName) (value string, present bool) {
	for _, p := range m.Params {
		if p.Name == name {
			return p.Value, true
		}
	}
	return "", false
}

// List returns the items of a parameter, which may come with commas between or on several lines.
func (m Message) List(name ParamName) (items []string) {
	for _, p := range m.Params {
		if p.Name == name {
			items = append(items, strings.FieldsFunc(p.Value, func(r rune) bool { return r == ',' || isBlank(r) })...)
		}
	}
	return items
}

// Append appends the message as it is sent. No field may hold a line end.
func (m Message) Append(b []byte) []byte {
	switch {
	case m.Verb != "":
		b = fmt.Appendf(b, "%s %d %s MGCP 1.0\r\n", m.Verb, m.ID, m.Endpoint)
	default:
		b = appendLine(fmt.Appendf(b, "%03d %d", m.Code, m.ID), m.Comment)
	}
	for _, p := range m.Params {
		b = appendLine(append(append(b, p.Name...), ':'), p.Value)
	}
	if len(m.SDP) > 0 {
		b = append(b, "\r\n"...)
	}
	for _, line := range m.SDP {
		b = append(append(b, line...), "\r\n"...)
	}
	return b
}

// appendLine ends a line with a part that may be left out.
func appendLine(b []byte, rest string) []byte {
	if rest != "" {
		b = append(append(b, ' '), rest...)
	}
	return append(b, "\r\n"...)
}
