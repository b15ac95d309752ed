package describe

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"io"
	"iter"
	"mime"
	"mime/multipart"
	"slices"
	"strings"
)

// A SIPText is a SIP message that may be faulty in any way. Its methods allocate nothing, and
// return parts of it.
type SIPText []byte

// StartLine returns the request line or the status line.
func (m SIPText) StartLine() []byte {
	line, _ := m.split()
	return line
}

func (m SIPText) split() (line, rest []byte) {
	for len(m) > 0 && (m[0] == '\r' || m[0] == '\n') {
		m = m[1:]
	}
	line, rest, _ = bytes.Cut(m, []byte("\n"))
	return bytes.TrimSpace(line), rest
}

// IsResponse reports whether it starts as one.
func (m SIPText) IsResponse() bool { return isStatusLine(m.StartLine()) }

func isStatusLine(line []byte) bool {
	return len(line) >= 4 && bytes.EqualFold(line[:4], []byte("SIP/"))
}

// cutHeader takes a header with its continuation lines. At the empty line, it takes nothing.
func cutHeader(b []byte) (header, rest []byte) {
	for end := 0; ; {
		i := bytes.IndexByte(b[end:], '\n')
		if i < 0 {
			return b, nil
		}
		if end == 0 && (i == 0 || i == 1 && b[0] == '\r') {
			return nil, b[i+1:]
		}
		if end += i + 1; end == len(b) || b[end] != ' ' && b[end] != '\t' {
			return b[:end], b[end:]
		}
	}
}

// Headers yields names and values.
func (m SIPText) Headers() iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		_, rest := m.split()
		for header, rest := cutHeader(rest); len(header) > 0; header, rest = cutHeader(rest) {
			name, value, _ := bytes.Cut(header, []byte(":"))
			if !yield(bytes.TrimSpace(name), bytes.TrimSpace(value)) {
				return
			}
		}
	}
}

// Header returns the first header that has any of the names, such as its long and its compact one.
func (m SIPText) Header(names ...string) []byte {
	for have, value := range m.Headers() {
		for _, name := range names {
			if len(have) == len(name) && strings.EqualFold(string(have), name) {
				return value
			}
		}
	}
	return nil
}

// Method returns a request's method, or that of the request which a response answers.
func (m SIPText) Method() []byte {
	line := m.StartLine()
	if isStatusLine(line) {
		return bytes.TrimLeft(m.Header("CSeq"), "0123456789 \t\r\n")
	}
	method, _, _ := bytes.Cut(line, []byte(" "))
	return method
}

func (m SIPText) body() []byte {
	_, rest := m.split()
	for {
		var header []byte
		if header, rest = cutHeader(rest); len(header) == 0 {
			return rest
		}
	}
}

// SIP describes a message, with its SDP and the ISUP of SIP-I.
func (d Dialect) SIP(m SIPText) View {
	line := string(m.StartLine())
	_, rest, _ := strings.Cut(line, " ")
	v := View{Protocol: "SIP"}
	if m.IsResponse() {
		v.Label, v.Summary, v.Fields = brief(rest), brief(string(m.Method())), []Node{leaf("status line", line)}
	} else {
		uri, _, _ := strings.Cut(rest, " ")
		v.Label, v.Summary, v.Fields = brief(string(m.Method())), legible(uri), []Node{leaf("request line", line)}
	}
	if reason := m.Header("Reason"); reason != nil {
		v.Summary += "  " + legible(string(reason))
	}
	if !strings.Contains(strings.ToUpper(line), "SIP/") {
		v.Label, v.Summary, v.Malformed = "malformed", "", "the first line is neither a request's nor a response's"
	}
	headers := Node{Name: "headers"}
	for name, value := range m.Headers() {
		headers.Fields = append(headers.Fields, leaf(legible(string(name)), string(value)))
	}
	v.Fields = append(v.Fields, headers)
	if body := m.body(); len(body) > 0 {
		const maxNesting = 3
		v.Fields = append(v.Fields, d.content(string(m.Header("Content-Type", "c")), body, maxNesting))
	}
	v.setText(m)
	return v
}

func (d Dialect) content(contentType string, body []byte, nesting int) Node {
	mediaType, params, _ := mime.ParseMediaType(contentType)
	name, text := cmp.Or(mediaType, "body"), string(body)
	switch {
	case mediaType == "application/sdp":
		return sdp(name, strings.FieldsFunc(text, func(r rune) bool { return r == '\r' || r == '\n' }))
	case mediaType == "application/isup":
		return d.isupBody(name, body)
	case strings.HasPrefix(mediaType, "multipart/") && nesting > 0:
		if parts := d.parts(body, params["boundary"], nesting-1); parts != nil {
			return Node{Name: name, Fields: parts}
		}
	}
	if legible(text) != text {
		text = hex.EncodeToString(body)
	}
	return leaf(name, text)
}

func (d Dialect) parts(body []byte, boundary string, nesting int) (nodes []Node) {
	for r := multipart.NewReader(bytes.NewReader(body), boundary); ; {
		part, err := r.NextRawPart()
		if err != nil {
			return nodes
		}
		content, _ := io.ReadAll(part) // a part that is cut short shows as far as it goes
		nodes = append(nodes, d.content(part.Header.Get("Content-Type"), content, nesting))
	}
}

// isupBody reads a message that starts at its type, with no circuit.
func (d Dialect) isupBody(name string, body []byte) Node {
	var rec Record
	if d.isup(&rec, slices.Concat([]byte{0, 0}, body)); rec.Malformed != "" {
		return Node{Name: name, Value: hex.EncodeToString(body), Fields: []Node{leaf("fault", rec.Malformed)}}
	}
	return Node{Name: name, Value: strings.TrimSpace(rec.Type + "  " + rec.gist), Fields: rec.parameterNodes()}
}

var sdpNames = map[string]string{
	"v": "version", "o": "origin", "s": "session name", "c": "connection", "b": "bandwidth", "t": "time",
	"m": "media", "a": "attribute",
}

// sdp puts each medium's lines beneath it.
func sdp(name string, lines []string) Node {
	root := Node{Name: name}
	parent := &root
	for _, line := range lines {
		letter, value, _ := strings.Cut(line, "=")
		n := leaf(cmp.Or(sdpNames[letter], legible(letter)), value)
		if letter == "m" {
			root.Fields = append(root.Fields, n)
			parent = &root.Fields[len(root.Fields)-1]
		} else if line != "" {
			parent.Fields = append(parent.Fields, n)
		}
	}
	return root
}
