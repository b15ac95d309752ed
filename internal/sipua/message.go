package sipua

import (
	"bytes"
	"errors"
	"fmt"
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

// parser leaves every header but the length as text. A response must echo some of them exactly,
// and one that we never read should not be able to fail a call.
var parser = sip.NewParser(sip.WithHeadersParsers(map[string]sip.HeaderParser{
	"content-length": sip.DefaultHeadersParser()["content-length"],
	"l":              sip.DefaultHeadersParser()["l"],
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

func parse(data []byte, flow Flow) (*Message, error) {
	line, rest, _ := bytes.Cut(data, crlf)
	parsed, _, syntax := parser.Parse(data, false)
	if parsed == nil && bytes.HasSuffix(line, []byte(" SIP/2.0")) {
		// The request line is at fault. The headers say where to report that.
		parsed, _, _ = parser.Parse(append([]byte("OPTIONS sip:invalid SIP/2.0\r\n"), rest...), false)
	}
	m := &Message{Flow: flow}
	switch parsed := parsed.(type) {
	case *sip.Request:
		method, target, _ := strings.Cut(string(line), " ")
		m.Method, m.headers, m.Body = Method(method), parsed.Headers(), parsed.Body()
		m.URI, _, _ = strings.Cut(target, " ")
		if parsed.SipVersion != "SIP/2.0" {
			syntax = errVersion
		}
	case *sip.Response:
		m.Status, m.headers, m.Body = Status(parsed.StatusCode), parsed.Headers(), parsed.Body()
		if m.Status < 100 || m.Status > 699 {
			return nil, fmt.Errorf("status %d is not from 100 to 699", m.Status)
		}
	default:
		return nil, fmt.Errorf("%.60q does not start a SIP message", line)
	}
	identity := m.identify()
	if syntax != nil {
		return m, syntax
	}
	return m, identity
}

var errVersion = errors.New("the version is not SIP/2.0")

// identify reads the headers that every message has.
func (m *Message) identify() error {
	top, _ := cutList(m.Header("Via"))
	m.via, m.CallID = parseVia(top), m.Header("Call-ID")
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
	'm': "Contact", 's': "Subject", 't': "To", 'v': "Via",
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

// ContentType returns the body's media type, in lower case and without parameters.
func (m *Message) ContentType() string {
	mediaType, _, _ := strings.Cut(m.Header("Content-Type"), ";")
	return strings.ToLower(strings.TrimSpace(mediaType))
}

// ViaPort is the port on which the sender of a request says that it listens.
func (m *Message) ViaPort() uint16 { return m.via.port }
