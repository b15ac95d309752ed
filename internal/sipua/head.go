package sipua

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"strconv"
	"strings"
)

// A head is a message's start line and headers, as text. A response must echo some of them exactly, and one that we
// never read should not be able to fail a call.
//
// Every name and value is part of one string, so whatever outlives the message must be copied: see Own.
type head struct {
	text  string
	lines []headerLine
	room  [14]headerLine // for the lines of a usual message
}

// A headerLine says where in the text a header's name and value are.
type headerLine struct{ name, value span }

type span struct{ start, end uint16 }

var (
	crlf      = []byte("\r\n")
	emptyLine = []byte("\r\n\r\n")

	errUnended = errors.New("no empty line ends the headers")
)

// split reads as many headers as it can, and returns the start line and what follows the headers.
func (h *head) split(data []byte) (startLine string, rest []byte, err error) {
	text, rest, ended := bytes.Cut(data[:min(len(data), maxMessage)], emptyLine)
	if h.text = string(text); strings.Contains(h.text, "\n ") || strings.Contains(h.text, "\n\t") {
		h.text = unfold(h.text)
	}
	h.lines = h.room[:0]
	startLine, _, _ = strings.Cut(h.text, "\r\n")
	for at := len(startLine) + len(crlf); at < len(h.text); {
		line, _, _ := strings.Cut(h.text[at:], "\r\n")
		colon := strings.IndexByte(line, ':')
		if colon < 0 || strings.IndexByte(line, '\r') >= 0 {
			return startLine, nil, fmt.Errorf("%.60q is not a header", line)
		}
		h.lines = append(h.lines, headerLine{h.trim(at, at+colon), h.trim(at+colon+1, at+len(line))})
		at += len(line) + len(crlf)
	}
	if !ended {
		return startLine, nil, errUnended
	}
	return startLine, rest, nil
}

// unfold joins each continuation line to the one before, with one space. A regular expression would
// let one stranger's datagram hold all input up for 9 ms.
func unfold(text string) string {
	const blanks = " \t"
	joined := make([]byte, 0, len(text)+len(crlf))
	for line := range strings.SplitSeq(text, "\r\n") {
		if rest := strings.TrimLeft(line, blanks); len(rest) < len(line) && len(joined) > 0 {
			joined = append(append(bytes.TrimRight(joined, blanks), ' '), rest...)
		} else {
			joined = append(append(joined, crlf...), line...)
		}
	}
	return string(joined[len(crlf):])
}

func (h *head) trim(start, end int) span {
	for start < end && h.text[start] <= ' ' {
		start++
	}
	for start < end && h.text[end-1] <= ' ' {
		end--
	}
	return span{uint16(start), uint16(end)}
}

// body copies what Content-Length says of the rest of a message. A datagram need not have that header.
func (h *head) body(rest []byte) ([]byte, error) {
	size := -1
	for value := range h.each("Content-Length") {
		n, err := strconv.ParseUint(value, 10, 16)
		if err != nil || int(n) > len(rest) || size >= 0 && int(n) != size {
			return nil, fmt.Errorf("Content-Length %.20q is not that of the body", value)
		}
		size = int(n)
	}
	if size >= 0 {
		rest = rest[:size]
	}
	return append([]byte(nil), rest...), nil
}

var compactNames = [256]string{
	'c': "Content-Type", 'e': "Content-Encoding", 'f': "From", 'i': "Call-ID", 'k': "Supported",
	'l': "Content-Length", 'm': "Contact", 's': "Subject", 't': "To", 'v': "Via", 'x': "Session-Expires",
}

func (h *head) at(s span) string { return h.text[s.start:s.end] }

// named reports whether a header has this long name.
func (h *head) named(line headerLine, name string) bool {
	switch int(line.name.end - line.name.start) {
	case len(name):
		return strings.EqualFold(h.at(line.name), name)
	case 1:
		return strings.EqualFold(compactNames[h.text[line.name.start]|0x20], name)
	default:
		return false
	}
}

// each yields the value of every header with this long name, whole.
func (h *head) each(name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, line := range h.lines {
			if h.named(line, name) && !yield(h.at(line.value)) {
				return
			}
		}
	}
}

// Header returns the first header with this long name, or nothing.
func (h *head) Header(name string) string {
	for value := range h.each(name) {
		return value
	}
	return ""
}

// List returns the values of a header that may be repeated, or hold several between commas.
func (h *head) List(name string) []string {
	var values []string
	for rest := range h.each(name) {
		for rest != "" {
			var value string
			if value, rest = cutList(rest); value != "" {
				values = append(values, value)
			}
		}
	}
	return values
}

// lists reports whether a header such as Allow or Supported has a token.
func (h *head) lists(name, token string) bool {
	for values := range h.each(name) {
		for value := range strings.SplitSeq(values, ",") {
			if strings.EqualFold(strings.TrimSpace(value), token) {
				return true
			}
		}
	}
	return false
}

// Own copies texts into one string of their own, so that the messages that they came from can be let go.
func Own(texts ...*string) {
	var all strings.Builder
	size := 0
	for _, t := range texts {
		size += len(*t)
	}
	all.Grow(size)
	for _, t := range texts {
		all.WriteString(*t)
		*t = all.String()[all.Len()-len(*t):]
	}
}
