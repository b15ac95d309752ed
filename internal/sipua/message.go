package sipua

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// A Method is the kind of a request.
type Method string

// The methods that the agent takes part in.
const (
	INVITE  Method = "INVITE"
	ACK     Method = "ACK"
	CANCEL  Method = "CANCEL"
	BYE     Method = "BYE"
	OPTIONS Method = "OPTIONS"
	PRACK   Method = "PRACK"
	UPDATE  Method = "UPDATE"
	INFO    Method = "INFO"
)

// A Message is a request or a response that has been received.
type Message struct {
	Flow     Flow
	Method   Method // of a response, that of its request
	URI      string // of a request
	Status   Status // of a response; 0 for a request
	CallID   string
	CSeq     uint32
	From, To Address
	Body     []byte

	via     via
	headers []sip.Header
}

// parser leaves every header but the length, long or compact, as text. A response must echo some of
// them exactly, and one that we never read should not be able to fail a call.
var parser = sip.NewParser(sip.WithHeadersParsers(map[string]sip.HeaderParser{
	"content-length": sip.DefaultHeadersParser()["content-length"],
}))

var crlf = []byte("\r\n")

// Parse reads one message, and keeps no part of data. A malformed request comes back together with
// the error if there is enough of it to answer.
func Parse(data []byte, flow Flow) (*Message, error) {
	m, err := parse(bytes.TrimLeft(data, "\r\n"), flow)
	if err != nil && (m == nil || m.Status != 0 || m.via.host == "" || m.Method == ACK) {
		return nil, err
	}
	return m, err
}

// standIn replaces the start line for sipgo, which would take "SIP/2.0 503 SIP-trunk-down" for a
// request, and would not read the headers that say where to report a faulty line.
const standIn = "SIP/2.0 200 OK\r\n"

func parse(data []byte, flow Flow) (*Message, error) {
	line, rest, _ := bytes.Cut(data, crlf)
	m := &Message{Flow: flow}
	start := m.readStartLine(string(line))
	if m.Method == "" && m.Status == 0 {
		return nil, start
	}
	parsed, _, syntax := parser.Parse(slices.Concat([]byte(standIn), rest), false)
	if parsed, ok := parsed.(*sip.Response); ok {
		m.headers, m.Body = parsed.Headers(), parsed.Body()
	}
	return m, cmp.Or(start, syntax, m.identify(), m.checkSingles())
}

const version = "SIP/2.0"

var errVersion = errors.New("the version is not " + version)

// readStartLine sets neither method nor status if the line is not SIP at all.
func (m *Message) readStartLine(line string) error {
	first, rest, _ := strings.Cut(line, " ")
	second, third, _ := strings.Cut(rest, " ")
	if strings.EqualFold(first, version) {
		status, err := strconv.Atoi(second)
		if err != nil || status < 100 || status > 699 {
			return fmt.Errorf("status %.20q is not from 100 to 699", second)
		}
		m.Status = Status(status)
		return nil
	}
	if first == "" || strings.Contains(first, "/") || !strings.Contains(strings.ToUpper(third), "SIP/") {
		return fmt.Errorf("%.60q does not start a SIP message", line)
	}
	m.Method, m.URI = Method(first), second
	switch {
	case !isURI(second) || strings.Contains(third, " "):
		return fmt.Errorf("%.60q is not a method, a URI and a version", line)
	case !strings.EqualFold(third, version):
		return errVersion
	}
	return nil
}

// checkSingles refuses a message that two readers could take differently.
func (m *Message) checkSingles() error {
	for _, name := range [...]string{"Call-ID", "From", "To", "CSeq", "Content-Length"} {
		first := m.Header(name)
		if slices.ContainsFunc(m.headers, func(h sip.Header) bool { return named(h, name) && h.Value() != first }) {
			return fmt.Errorf("%s has more than one value", name)
		}
	}
	return nil
}

// identify reads the headers that every message has.
func (m *Message) identify() error {
	top, _ := cutList(m.Header("Via"))
	m.via, m.CallID = parseVia(top, m.Flow.Protocol), m.Header("Call-ID")
	m.From, m.To = ParseAddress(m.Header("From")), ParseAddress(m.Header("To"))
	for _, h := range [...]struct{ name, value string }{
		{"Via", m.via.host}, {"Call-ID", m.CallID}, {"From", m.From.URI}, {"To", m.To.URI},
	} {
		if h.value == "" {
			return fmt.Errorf("%s is missing or malformed", h.name)
		}
	}
	cseq := m.Header("CSeq")
	number, method := cutSpace(cseq)
	n, err := strconv.ParseUint(number, 10, 32)
	if m.Status != 0 {
		m.Method = Method(method)
	}
	if err != nil || method == "" || Method(method) != m.Method {
		return fmt.Errorf("CSeq %.40q is not a number and the request's method", cseq)
	}
	m.CSeq = uint32(n)
	return nil
}

var compactNames = map[byte]string{
	'c': "Content-Type", 'e': "Content-Encoding", 'f': "From", 'i': "Call-ID", 'k': "Supported",
	'm': "Contact", 's': "Subject", 't': "To", 'v': "Via", 'x': "Session-Expires",
}

func named(h sip.Header, name string) bool {
	have := h.Name()
	if len(have) == 1 {
		have = compactNames[have[0]|0x20]
	}
	return len(have) == len(name) && strings.EqualFold(have, name)
}

// Header returns the first header with this long name, or nothing.
func (m *Message) Header(name string) string {
	for _, h := range m.headers {
		if named(h, name) {
			return h.Value()
		}
	}
	return ""
}

// List returns the values of a header that may be repeated, or hold several between commas.
func (m *Message) List(name string) []string {
	var values []string
	for _, h := range m.headers {
		if !named(h, name) {
			continue
		}
		for rest := h.Value(); rest != ""; {
			var value string
			if value, rest = cutList(rest); value != "" {
				values = append(values, value)
			}
		}
	}
	return values
}

// values returns each header with this name whole, for those whose commas do not separate values.
func (m *Message) values(name string) []string {
	var values []string
	for _, h := range m.headers {
		if named(h, name) {
			values = append(values, h.Value())
		}
	}
	return values
}

// lists reports whether a header such as Allow or Supported has a token.
func (m *Message) lists(name, token string) bool {
	for _, h := range m.headers {
		if !named(h, name) {
			continue
		}
		for value := range strings.SplitSeq(h.Value(), ",") {
			if strings.EqualFold(strings.TrimSpace(value), token) {
				return true
			}
		}
	}
	return false
}

func (m *Message) supports(tag string) bool {
	return m.lists("Supported", tag) || m.lists("Require", tag)
}

// ContentType returns the body's media type, in lower case and without parameters.
func (m *Message) ContentType() string {
	mediaType, _, _ := strings.Cut(m.Header("Content-Type"), ";")
	return strings.ToLower(strings.TrimSpace(mediaType))
}

// Encoded reports whether the body has a content coding, such as gzip.
func (m *Message) Encoded() bool {
	return len(m.Body) > 0 && slices.ContainsFunc(m.List("Content-Encoding"), func(coding string) bool { return !strings.EqualFold(coding, "identity") })
}

// Local reports whether a response is the agent's own, and stands for silence or a transport failure.
func (m *Message) Local() bool { return m.headers == nil }

// ViaPort is the port on which the sender of a request says that it listens.
func (m *Message) ViaPort() uint16 { return m.via.port }
