package sipua

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Policy is how we deal with one neighbour. Its sessions share it, and nobody changes it.
type Policy struct {
	Reliability Reliability
	// SessionInterval is the session timer that we ask for. With zero there is one only if they ask.
	SessionInterval time.Duration
	// Account answers their challenges. It may be empty.
	Account Account
	// CertificateName is what their certificate must name, if not the host that we call.
	CertificateName string
	// KeepFlow is for a neighbour behind NAT: the addresses in its messages lead nowhere.
	KeepFlow bool
}

// Reliability says when provisional responses are acknowledged (RFC 3262).
type Reliability uint8

// The choices of Reliability.
const (
	ReliableIfSupported Reliability = iota
	ReliableAlways
	ReliableNever
)

// The option tags of the extensions that we have.
const (
	reliableTag = "100rel"
	timerTag    = "timer"
)

const allowed = "INVITE, ACK, CANCEL, BYE, OPTIONS, PRACK, UPDATE, INFO"

var (
	ourMethods = []Method{INVITE, BYE, OPTIONS, PRACK, UPDATE, INFO}
	// otherMethods are defined by some RFC, and so get 405 where an unknown one gets 501.
	otherMethods = []Method{REGISTER, "REFER", "SUBSCRIBE", "NOTIFY", "MESSAGE", "PUBLISH"}
)

func (p *Policy) supported() string {
	if p.Reliability == ReliableNever {
		return timerTag
	}
	return reliableTag + ", " + timerTag
}

func (p *Policy) supports(tag string) bool {
	return strings.EqualFold(tag, timerTag) || strings.EqualFold(tag, reliableTag) && p.Reliability != ReliableNever
}

// screen returns the response to a request that no session need see, or no status.
func (p *Policy) screen(m *Message) (Status, Content) {
	switch unsupported := slices.DeleteFunc(m.List("Require"), p.supports); {
	case slices.Contains(otherMethods, m.Method):
		return MethodNotAllowed, With("Allow", allowed)
	case !slices.Contains(ourMethods, m.Method):
		return NotImplemented, With("Allow", allowed)
	case len(unsupported) > 0:
		return BadExtension, With("Unsupported", strings.Join(unsupported, ", "))
	case m.Method == OPTIONS:
		return OK, Content{Headers: []Header{{"Allow", allowed}, {"Accept", SDP}, {"Supported", p.supported()}}}
	case m.Method == INVITE && m.To.Tag == "" && p.Reliability == ReliableAlways && !m.supports(reliableTag):
		return ExtensionRequired, With("Require", reliableTag)
	case (m.Method == INVITE || m.Method == UPDATE) && tooBrief(m):
		return IntervalTooSmall, With("Min-SE", strconv.Itoa(minInterval))
	default:
		return 0, Content{}
	}
}

// ApplyTo has a request answered at its source, if the neighbour is behind NAT.
func (p *Policy) ApplyTo(request *Message) {
	request.via.rport = request.via.rport || p.KeepFlow
}
