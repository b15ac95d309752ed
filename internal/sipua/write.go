package sipua

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// SDP is the media type of a session description.
const SDP = "application/sdp"

// A Header is one line of a message that we send.
type Header struct{ Name, Value string }

// Content is what the agent's user adds to a message.
type Content struct {
	Headers []Header
	Type    string // of the body
	Body    []byte
}

// With returns content that is one header.
func With(name, value string) Content { return Content{Headers: []Header{{name, value}}} }

// with adds headers, and leaves the original's as they are.
func (c Content) with(headers ...Header) Content {
	c.Headers = append(slices.Clip(c.Headers), headers...)
	return c
}

// text is a message being written.
type text []byte

// usualSize is the room on the stack in which a message is drafted.
const usualSize = 1024

// line adds its parts as one line. No part can break out of it, whoever supplied the text.
func (t text) line(parts ...string) text {
	start := len(t)
	for _, part := range parts {
		t = append(t, part...)
	}
	for at := start + controlFree(t[start:]); at < len(t); at++ {
		if t[at] < ' ' && t[at] != '\t' {
			t[at] = ' '
		}
	}
	return append(t, '\r', '\n')
}

// controlFree returns a length of the text that has no control character. It looks at eight octets at once.
func controlFree(t text) (length int) {
	const each = 0x0101010101010101
	for ; length+8 <= len(t); length += 8 {
		if octets := binary.LittleEndian.Uint64(t[length:]); (octets-' '*each)&^octets&(0x80*each) != 0 {
			break
		}
	}
	return length
}

// end returns the message in memory of its own.
func (t text) end(c Content) []byte {
	for _, h := range c.Headers {
		t = t.line(h.Name, ": ", h.Value)
	}
	if len(c.Body) > 0 {
		t = t.line("Content-Type: ", c.Type)
	}
	return bytes.Clone(append(t.line("Content-Length: ", strconv.Itoa(len(c.Body))).line(), c.Body...))
}

// A request is one that we send, as far as its transaction needs to know it.
type request struct {
	method    Method
	uri       string
	sentBy    string // such as "UDP 192.0.2.1:5060"
	branch    string
	from, to  string
	callID    string
	cseq      uint32
	routes    []string
	hops      int
	supported string // its option tags
}

func (r request) write(c Content) []byte {
	t := make(text, 0, usualSize).
		line(string(r.method), " ", r.uri, " SIP/2.0").
		line("Via: SIP/2.0/", r.sentBy, ";branch=", r.branch, ";rport").
		line("Max-Forwards: ", strconv.Itoa(r.hops))
	if r.supported != "" {
		t = t.line("Supported: ", r.supported)
	}
	for _, route := range r.routes {
		t = t.line("Route: ", route)
	}
	return t.line("From: ", r.from).line("To: ", r.to).line("Call-ID: ", r.callID).
		line("CSeq: ", strconv.FormatUint(uint64(r.cseq), 10), " ", string(r.method)).end(c)
}

// Response writes a response to a request. Tag goes into a To that has none.
func (m *Message) Response(status Status, tag string, c Content) []byte {
	t := make(text, 0, usualSize).line("SIP/2.0 ", strconv.Itoa(int(status)), " ", status.Phrase())
	makesDialog := m.Method == INVITE && status > Trying && status < 300
	top := true
	for _, h := range m.lines {
		switch {
		case m.named(h, "Via") && top:
			first, rest := cutList(m.at(h.value))
			if t, top = t.line("Via: ", m.via.stamp(first, m.Flow.Remote)), false; rest != "" {
				t = t.line("Via: ", rest)
			}
		case m.named(h, "Via"):
			t = t.line("Via: ", m.at(h.value))
		case makesDialog && m.named(h, "Record-Route"):
			t = t.line("Record-Route: ", m.at(h.value))
		case status == Trying && m.named(h, "Timestamp"):
			t = t.line("Timestamp: ", m.at(h.value))
		}
	}
	for _, name := range [...]string{"From", "To", "Call-ID", "CSeq"} {
		switch value := m.Header(name); {
		case value == "":
		case name == "To" && m.To.Tag == "" && tag != "":
			t = t.line("To: ", value, ";tag=", tag)
		default:
			t = t.line(name, ": ", value)
		}
	}
	return t.end(c)
}

// returnFlow is where the responses to a request go (RFC 3261, 18.2.2; RFC 3581).
func (m *Message) returnFlow() Flow {
	flow := m.Flow
	flow.certificate = nil
	listener := netip.AddrPortFrom(flow.Remote.Addr(), m.via.port)
	switch {
	case flow.Protocol != UDP:
		flow.Redial = listener
	case !m.via.rport:
		flow.Remote = listener
	}
	return flow
}

// quote makes text a quoted string.
func quote(s string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(strings.ToValidUTF8(s, "?")) + `"`
}

// Warning returns content that explains a refusal.
func Warning(code int, explanation string) Content {
	return With("Warning", strconv.Itoa(code)+" tandem "+quote(explanation))
}
