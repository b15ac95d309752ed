package load

import (
	"bytes"
	"net/netip"
	"strconv"
)

// A message is as much of a SIP message as the parties need. It points into the socket's buffer, and
// is read only as Tandem writes it: with full header names, and no folded lines.
type message struct {
	status int    // 0 in a request
	method []byte // from CSeq, so a response has it too
	// These are whole lines, ready to be sent back.
	via, from, to, callID, cseq []byte

	contact    []byte // its URI
	rseq       []byte
	reliable   bool // it requires 100rel
	forService bool // it comes from an IN trigger
	length     int
	body       []byte
}

var crlf, blankLine = []byte("\r\n"), []byte("\r\n\r\n")

// scan reports false for what is not SIP, such as a keep-alive.
func (m *message) scan(data []byte) bool {
	*m = message{}
	first, rest, _ := bytes.Cut(data, crlf)
	if code, ok := bytes.CutPrefix(first, []byte("SIP/2.0 ")); ok && len(code) >= 3 {
		m.status, _ = strconv.Atoi(string(code[:3]))
	}
	for {
		end := bytes.IndexByte(rest, '\n') + 1
		if end <= len(crlf) {
			m.body = rest[end:]
			return m.via != nil && m.from != nil && m.to != nil && m.callID != nil && m.cseq != nil
		}
		m.scanHeader(rest[:end])
		rest = rest[end:]
	}
}

func (m *message) scanHeader(line []byte) {
	name, value, _ := bytes.Cut(line[:len(line)-len(crlf)], []byte(": "))
	switch string(name) {
	case "Via": // the gateway is no proxy, so there is only one
		m.via = line
	case "From":
		m.from = line
	case "To":
		m.to = line
	case "Call-ID":
		m.callID = line
	case "CSeq":
		m.cseq, m.method = line, value[bytes.IndexByte(value, ' ')+1:]
	case "Contact":
		m.contact = between(value, "<", ">")
	case "RSeq":
		m.rseq = value
	case "Require":
		m.reliable = m.reliable || bytes.Contains(value, []byte("100rel"))
	case "Tandem-Service-Key":
		m.forService = true
	case "Content-Length":
		m.length, _ = strconv.Atoi(string(value))
	}
}

func (m *message) is(method string) bool { return string(m.method) == method }
func (m *message) inDialog() bool        { return bytes.Contains(m.to, []byte(";tag=")) }

// appendEcho adds the headers that a response repeats.
func (m *message) appendEcho(b []byte) []byte {
	b = append(append(append(append(b, m.via...), m.from...), m.callID...), m.cseq...)
	if m.inDialog() {
		return append(b, m.to...)
	}
	return append(append(b, m.to[:len(m.to)-len(crlf)]...), ";tag=load\r\n"...)
}

// media reads where the SDP wants voice, and its first payload type.
func (m *message) media() (netip.AddrPort, byte) {
	connection := between(m.body, "c=IN ", "\r")
	address, _ := netip.ParseAddr(string(connection[bytes.IndexByte(connection, ' ')+1:]))
	port, _ := strconv.ParseUint(string(between(m.body, "m=audio ", " ")), 10, 16)
	return netip.AddrPortFrom(address, uint16(port)), m.payloadType()
}

func (m *message) payloadType() byte {
	if bytes.Contains(m.body, []byte("AVP 0")) {
		return pcmu
	}
	return pcma
}

func between(text []byte, before, after string) []byte {
	_, rest, _ := bytes.Cut(text, []byte(before))
	inner, _, _ := bytes.Cut(rest, []byte(after))
	return inner
}

// splitMessages is a bufio.SplitFunc for SIP on a stream.
func splitMessages(data []byte, _ bool) (advance int, token []byte, err error) {
	start := len(data) - len(bytes.TrimLeft(data, "\r\n"))
	end := bytes.Index(data[start:], blankLine)
	if end < 0 {
		return start, nil, nil
	}
	end += start + len(blankLine)
	var head message
	head.scan(data[start:end])
	if head.length < 0 || head.length > len(data)-end {
		return start, nil, nil
	}
	return end + head.length, data[start : end+head.length], nil
}
