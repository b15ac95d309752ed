package describe

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/tandem-gw/tandem/internal/dialogue"
	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// A transaction is a TCAP message, and its place in a dialogue.
type transaction struct {
	Type       string        `json:"type"`
	OTID       string        `json:"otid,omitempty"`
	DTID       string        `json:"dtid,omitempty"`
	Dialogue   int           `json:"dialogue"`
	Sender     dialogue.Role `json:"sender,omitempty"`
	Context    string        `json:"context,omitempty"` // of the dialogue, whichever message named it
	Components []component   `json:"components"`
}

type component struct {
	Type      string  `json:"type"`
	ID        *int    `json:"invoke_id,omitempty"`
	LinkedID  *int    `json:"linked_id,omitempty"`
	Code      string  `json:"code,omitempty"` // of the operation or the error
	Operation string  `json:"operation,omitempty"`
	Error     string  `json:"error,omitempty"`
	Problem   string  `json:"problem,omitempty"`
	Fields    []field `json:"fields,omitempty"`
	Hex       octets  `json:"hex"` // the parameter
}

func (Dialect) ituTCAP(rec *Record, m *dialogue.Message) bool {
	if m.Dialogue == nil {
		return false
	}
	t, d := m.TCAP, m.Dialogue
	rec.carry("ITU TCAP", t.Type.String())
	rec.TCAP = &transaction{
		Type: t.Type.String(), OTID: t.OTID.String(), DTID: t.DTID.String(), Dialogue: d.Number,
		Sender: d.Role(m.Sender), Context: d.Context.String(), Components: []component{},
	}
	rec.Parameters = append(rec.Parameters, rec.TCAP.parameter())
	if t.HasCause {
		rec.addValue("P-Abort cause", t.Cause.String(), []byte{byte(t.Cause)})
		rec.addGist(t.Cause.String())
	}
	if t.Dialogue.PDU != tcap.NoPDU {
		rec.Parameters = append(rec.Parameters, dialoguePortion(t.Dialogue))
	}
	if m.TCAPFault != nil && !m.SCCP.Type.IsReturn() { // a return may bring back only the beginning
		rec.Malformed = m.TCAPFault.Error()
	}
	for _, c := range t.Components {
		rec.TCAP.Components = append(rec.TCAP.Components, newComponent(c))
	}
	application(rec, m)
	return true
}

func (t *transaction) parameter() parameter {
	p := parameter{Name: "transaction"}
	p.add("dialogue", fmt.Sprint(t.Dialogue))
	for _, f := range []field{{"otid", t.OTID}, {"dtid", t.DTID}, {"from", string(t.Sender)}} {
		if f.Value != "" {
			p.add(f.Name, f.Value)
		}
	}
	return p
}

func dialoguePortion(d tcap.DialoguePortion) parameter {
	p := parameter{Name: "dialogue portion"}
	p.add("PDU", d.PDU.String())
	if d.Context != "" {
		p.add("context", d.Context.String())
	}
	switch {
	case d.Rejected:
		p.add("result", "rejected")
		p.add("reason", refusal(d))
	case d.PDU == tcap.AARE:
		p.add("result", "accepted")
	case d.PDU == tcap.ABRT && d.FromProvider:
		p.add("source", "TCAP")
	case d.PDU == tcap.ABRT:
		p.add("source", "user")
	}
	if len(d.UserInfo) > 0 {
		p.add("user information", hex.EncodeToString(d.UserInfo))
	}
	return p
}

func refusal(d tcap.DialoguePortion) string {
	switch {
	case d.Diagnostic != tcap.DiagnosticUnsupported:
		return "none given"
	case d.FromProvider:
		return "no common dialogue portion"
	}
	return "application context not supported"
}

func newComponent(c tcap.Component) component {
	shown := component{Type: c.Type.String(), Code: c.Op.String(), Hex: c.Parameter}
	if !c.NoID {
		shown.ID = new(int(c.ID))
	}
	if c.HasLinked {
		shown.LinkedID = new(int(c.Linked))
	}
	switch c.Type {
	case tcap.Error:
		shown.Code = c.Error.String()
	case tcap.Reject:
		shown.Problem = c.Problem.String()
	}
	return shown
}

// subject says what the component is about, as well as that is known.
func (c component) subject() string {
	switch {
	case c.Code == "" || c.Operation+c.Error != "":
		return c.Operation + c.Error + c.Problem
	case c.Type == tcap.Error.String():
		return "error " + c.Code
	}
	return "operation " + c.Code
}

// parameters gives the component a line, and each of its fields one beneath that.
func (c component) parameters() []parameter {
	name, subject := c.Type, c.subject()
	if c.ID != nil {
		name += fmt.Sprint(" ", *c.ID)
	}
	if c.LinkedID != nil {
		name += fmt.Sprint(", linked to ", *c.LinkedID)
	}
	lines := []parameter{{Name: name, Fields: []field{{Value: subject}}}}
	for _, f := range c.Fields {
		lines = append(lines, parameter{Name: "  " + f.Name, Fields: []field{f}})
	}
	if len(c.Fields) == 0 && len(c.Hex) > 0 {
		lines = append(lines, parameter{Name: "  parameter", Hex: c.Hex})
	}
	return lines
}

func (t *transaction) summary() string {
	var names []string
	for _, c := range t.Components {
		if c.Type == tcap.Invoke.String() {
			names = append(names, c.subject())
		} else {
			names = append(names, strings.TrimSpace(c.Type+" "+c.subject()))
		}
	}
	return strings.Join(names, ", ")
}

var ansiTCAPTypes = map[uint8]string{
	0xe1: "Unidirectional", 0xe2: "Query with permission", 0xe3: "Query without permission",
	0xe4: "Response", 0xe5: "Conversation with permission", 0xe6: "Conversation without permission",
	0xf6: "Abort",
}

// ansiTCAP names a package, which it knows by its tag and that of the transaction ID inside it.
func (Dialect) ansiTCAP(rec *Record, m *dialogue.Message) bool {
	const transactionID = 0xc7
	e, _, err := ber.Read(m.Payload)
	if err != nil || ansiTCAPTypes[m.Payload[0]] == "" || len(e.Value) == 0 || e.Value[0] != transactionID {
		return false
	}
	rec.carry("ANSI TCAP", ansiTCAPTypes[m.Payload[0]])
	return true
}
