package sipua

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unsafe"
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

	via via
	head
}

// Parse reads one message, and keeps no part of data. A malformed request comes back together with
// the error if there is enough of it to answer.
func Parse(data []byte, flow Flow) (*Message, error) {
	m := &Message{Flow: flow}
	err := m.read(bytes.TrimLeft(data, "\r\n"), func(b []byte) string { return string(b) })
	if err != nil && (m.Status != 0 || m.via.host == "" || m.Method == ACK) {
		return nil, err
	}
	m.Body = append([]byte(nil), m.Body...)
	return m, err
}

// Glance is Parse with no allocation, for a message that is likely to be refused. Every text in m is a
// part of data, so none may be kept.
func (m *Message) Glance(data []byte, flow Flow) error {
	*m = Message{Flow: flow}
	return m.read(data, func(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) })
}

func (m *Message) read(data []byte, asText func([]byte) string) error {
	line, rest, syntax := m.split(data, asText)
	start := m.readStartLine(line)
	if m.Method == "" && m.Status == 0 {
		return start
	}
	if syntax == nil {
		m.Body, syntax = m.body(rest)
	}
	return cmp.Or(start, syntax, m.identify(), m.checkSingles())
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
	for _, name := range [...]string{"Call-ID", "From", "To", "CSeq"} {
		if !m.repeated.has(markOf(name)) {
			continue
		}
		first := m.Header(name)
		for value := range m.each(name) {
			if value != first {
				return fmt.Errorf("%s has more than one value", name)
			}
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
func (m *Message) Local() bool { return m.text == "" }

// ViaPort is the port on which the sender of a request says that it listens.
func (m *Message) ViaPort() uint16 { return m.via.port }
