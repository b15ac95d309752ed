package mgcp

import (
	"errors"
	"fmt"
	"iter"
	"strconv"
	"strings"
)

var errVersion = errors.New("only MGCP 1.0 and 0.1 are understood")

// Parse yields the messages of a datagram, which may hold several (3.5.5). A fault in one does not
// affect the others, and comes with as much of its message as could be read.
//
// Case is free, lines may end in CR LF, LF or CR, and blanks may be repeated.
func Parse(datagram []byte) iter.Seq2[Message, error] {
	return func(yield func(Message, error) bool) {
		// Some gateways send the NUL that ends their string.
		text := strings.TrimRight(string(datagram), "\x00")
		text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
		var lines []string
		for line := range strings.SplitSeq(text+"\n.", "\n") {
			switch line = trim(line); {
			case line == "." && lines != nil:
				if !yield(parseMessage(lines)) {
					return
				}
				lines = nil
			case line != "." && (line != "" || lines != nil):
				lines = append(lines, line)
			}
		}
	}
}

func isBlank(r rune) bool     { return r == ' ' || r == '\t' }
func trim(text string) string { return strings.TrimFunc(text, isBlank) }

// word takes the first word off a line.
func word(line string) (first, rest string) {
	if i := strings.IndexFunc(line, isBlank); i >= 0 {
		return line[:i], trim(line[i:])
	}
	return line, ""
}

// parseMessage takes lines of which the first is not empty.
func parseMessage(lines []string) (m Message, err error) {
	for lines[len(lines)-1] == "" {
		lines = lines[:len(lines)-1]
	}
	if err := m.parseHead(lines[0]); err != nil {
		return m, err
	}
	for i, line := range lines[1:] {
		if line == "" {
			m.SDP = lines[i+2:]
			break
		}
		name, value, ok := strings.Cut(line, ":")
		if name = trim(name); !ok || name == "" {
			return m, fmt.Errorf("mgcp: %.40q is not a parameter: it needs a name and a colon", line)
		}
		m.Params = append(m.Params, Param{ParamName(strings.ToUpper(name)), trim(value)})
	}
	return m, nil
}

func (m *Message) parseHead(line string) error {
	kind, rest := word(line)
	id, rest := word(rest)
	code, err := strconv.ParseUint(kind, 10, 16)
	switch {
	case len(kind) == 3 && err == nil:
		m.Code, m.Comment = Code(code), rest
	case isVerb(kind):
		m.Verb = Verb(strings.ToUpper(kind))
	default:
		return fmt.Errorf("mgcp: %.40q starts with neither a verb nor a return code", line)
	}
	n, err := strconv.ParseUint(id, 10, 32)
	if err != nil || n == 0 || TransactionID(n) > maxTransactionID {
		return fmt.Errorf("mgcp: transaction %.20q is not a number from 1 to %d", id, maxTransactionID)
	}
	if m.ID = TransactionID(n); m.Verb == "" {
		return nil
	}
	return m.parseTarget(rest)
}

// parseTarget reads the rest of a command line. A profile's name may follow the version.
func (m *Message) parseTarget(text string) error {
	endpoint, rest := word(text)
	protocol, rest := word(rest)
	version, _ := word(rest)
	m.Endpoint = Endpoint(endpoint)
	switch {
	case !strings.Contains(endpoint, "@") || !strings.EqualFold(protocol, "MGCP"):
		return fmt.Errorf("mgcp: %s has %.60q where it needs an endpoint and a version, like ds/1@mgw MGCP 1.0", m.Verb, text)
	case version != "1.0" && version != "0.1":
		return fmt.Errorf("mgcp: version %.20q: %w", version, errVersion)
	}
	return nil
}

// isVerb reports whether a word is a letter and then three letters or digits.
func isVerb(text string) bool {
	for i, c := range []byte(text) {
		if letter := c | 0x20; (letter < 'a' || letter > 'z') && (i == 0 || c < '0' || c > '9') {
			return false
		}
	}
	return len(text) == 4
}
