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
	// The marks of its headers, and those that it has more than once.
	present, repeated marks
}

// A headerLine says where in the text a header's name and value are.
type headerLine struct {
	name, value span
	mark        mark
}

// A mark is a small hash of a header's long name. Most headers that are asked for are not there, and
// it settles that without a search.
type mark uint8

func markOf(name string) mark {
	if name == "" {
		return 0
	}
	return mark(5*len(name)+int(name[0]|0x20)+3*int(name[len(name)-1]|0x20)) % 64
}

type marks uint64

func (set marks) has(m mark) bool { return set&(1<<m) != 0 }

type span struct{ start, end uint16 }

var (
	crlf      = []byte("\r\n")
	emptyLine = []byte("\r\n\r\n")

	errUnended = errors.New("no empty line ends the headers")
)

// split reads as many headers as it can, and returns the start line and what follows the headers.
func (h *head) split(data []byte, asText func([]byte) string) (startLine string, rest []byte, err error) {
	text, rest, ended := bytes.Cut(data[:min(len(data), maxMessage)], emptyLine)
	h.text = asText(text)
	startLine, _, _ = strings.Cut(h.text, "\r\n")
	if err = h.index(len(startLine) + len(crlf)); err != nil {
		h.text = unfold(h.text)
		startLine, _, _ = strings.Cut(h.text, "\r\n")
		err = h.index(len(startLine) + len(crlf))
	}
	if err == nil && !ended {
		err = errUnended
	}
	if err != nil {
		return startLine, nil, err
	}
	return startLine, rest, nil
}

// index finds the headers from a place in the text on. It fails at a continuation line too.
func (h *head) index(at int) error {
	for h.lines, h.present, h.repeated = h.room[:0], 0, 0; at < len(h.text); {
		line := h.text[at:]
		end := strings.IndexByte(line, '\r')
		if end >= 0 {
			line = line[:end]
		}
		colon := strings.IndexByte(line, ':')
		if colon < 0 || line[0] == ' ' || line[0] == '\t' || end >= 0 && !strings.HasPrefix(h.text[at+end:], "\r\n") {
			line, _, _ = strings.Cut(h.text[at:], "\r\n")
			return fmt.Errorf("%.60q is not a header", line)
		}
		name := h.trim(at, at+colon)
		m := markOf(h.longName(name))
		h.present, h.repeated = h.present|1<<m, h.repeated|h.present&(1<<m)
		h.lines = append(h.lines, headerLine{name, h.trim(at+colon+1, at+len(line)), m})
		at += len(line) + len(crlf)
	}
	return nil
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

// body returns what Content-Length says of the rest of a message. A datagram need not have that header.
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
	return rest, nil
}

var compactNames = [256]string{
	'c': "Content-Type", 'e': "Content-Encoding", 'f': "From", 'i': "Call-ID", 'k': "Supported",
	'l': "Content-Length", 'm': "Contact", 's': "Subject", 't': "To", 'v': "Via", 'x': "Session-Expires",
}

func (h *head) at(s span) string { return h.text[s.start:s.end] }

func (h *head) longName(name span) string {
	if name.end-name.start == 1 {
		return compactNames[h.text[name.start]|0x20]
	}
	return h.at(name)
}

// named reports whether a header has this long name.
func (h *head) named(line headerLine, name string) bool {
	own := h.longName(line.name)
	return len(own) == len(name) && (own == name || strings.EqualFold(own, name))
}

// each yields the value of every header with this long name, whole.
func (h *head) each(name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for i := h.find(name, 0); i >= 0 && yield(h.at(h.lines[i].value)); {
			i = h.find(name, i+1)
		}
	}
}

// find returns the first line with this long name, or -1. To find the next, start after that one.
func (h *head) find(name string, from int) int {
	if m := markOf(name); h.present.has(m) && (from == 0 || h.repeated.has(m)) {
		for i := from; i < len(h.lines); i++ {
			if h.lines[i].mark == m && h.named(h.lines[i], name) {
				return i
			}
		}
	}
	return -1
}

// Header returns the first header with this long name, or nothing.
func (h *head) Header(name string) string {
	if i := h.find(name, 0); i >= 0 {
		return h.at(h.lines[i].value)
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
