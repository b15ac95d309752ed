package describe

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A View is a message of any protocol, ready to be shown. Its text is a stranger's: escape it.
type View struct {
	Protocol  string `json:"protocol"`          // such as ISUP, INAP, CAP, SIP, DNS or MGCP
	Label     string `json:"label"`             // a few words, for an arrow
	Summary   string `json:"summary,omitempty"` // the numbers, the cause or the like
	Malformed string `json:"malformed,omitempty"`
	Fields    []Node `json:"fields"`
	// Text is the message itself in a protocol of text. Hex is set unless that says it all.
	Text string `json:"text,omitempty"`
	Hex  string `json:"hex,omitempty"`
}

// A Node is a named value, a list of further nodes, or both.
type Node struct {
	Name   string `json:"name"`
	Value  string `json:"value,omitempty"`
	Fields []Node `json:"fields,omitempty"`
}

func leaf(name, value string) Node { return Node{Name: name, Value: legible(value)} }

// legible writes as \xNN the octets that are not text.
func legible(s string) string {
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 || !unicode.IsGraphic(r) && !strings.ContainsRune("\r\n\t", r) {
			for _, octet := range []byte(s[:size]) {
				fmt.Fprintf(&b, `\x%02x`, octet)
			}
		} else {
			b.WriteString(s[:size])
		}
		s = s[size:]
	}
	return b.String()
}

func (v *View) setText(b []byte) {
	if v.Text = legible(string(b)); v.Text != string(b) {
		v.Hex = hex.EncodeToString(b)
	}
}

// brief makes a label of what a peer wrote.
func brief(s string) string { return legible(fmt.Sprintf("%.40s", s)) }

// View returns the record in the form that all protocols share.
func (r *Record) View() View {
	v := View{
		Protocol: r.Protocol, Label: cmp.Or(r.Type, "malformed"), Summary: r.gist, Malformed: r.Malformed,
		Fields: []Node{}, Hex: hex.EncodeToString(r.Hex),
	}
	if r.label != nil {
		v.Fields = append(v.Fields, Node{Name: "routing label", Value: r.route, Fields: []Node{
			leaf("network indicator", decimal(r.Network)), leaf("SLS", decimal(r.SLS)),
		}})
	}
	if r.CIC != nil {
		v.Fields = append(v.Fields, leaf("circuit", fmt.Sprint(*r.CIC)))
	}
	v.Fields = append(v.Fields, r.parameterNodes()...)
	if t := r.TCAP; t != nil {
		family, _, _ := strings.Cut(r.Application, " ")
		v.Protocol, v.Label = cmp.Or(family, "TCAP"), cmp.Or(t.summary(), t.Type)
		v.Summary = strings.TrimPrefix(r.gist, r.Carries+" ")
		for _, c := range t.Components {
			v.Fields = append(v.Fields, c.node())
		}
	}
	return v
}

func (r *Record) parameterNodes() (nodes []Node) {
	for _, p := range r.Parameters {
		if !p.onlyJSON {
			nodes = append(nodes, p.node())
		}
	}
	return nodes
}

func (p parameter) node() Node {
	name := strings.TrimSpace(p.Name)
	if len(p.Fields) <= 1 {
		return leaf(name, strings.Join(p.lines(), " "))
	}
	n := Node{Name: name}
	for _, f := range p.Fields {
		n.Fields = append(n.Fields, leaf(f.Name, f.Value))
	}
	return n
}

func (c component) node() Node {
	lines := c.parameters()
	n := lines[0].node()
	for _, p := range lines[1:] {
		n.Fields = append(n.Fields, p.node())
	}
	return n
}
