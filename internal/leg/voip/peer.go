package voip

import (
	"cmp"
	"net"
	"strconv"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/service/subscriber/location"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

// A Peer is a SIP neighbour.
type Peer struct {
	Profile
	Name    string
	Hop     sipua.Hop
	AnyPort bool // it may call from any port of its address
	Trusted bool // it is told, and believed about, who is calling
	// Timeout is how long it may be silent to an INVITE. Zero leaves that to SIP.
	Timeout time.Duration
	// Entries that override the cause tables.
	Causes   map[sipua.Status]call.CauseValue
	Statuses map[call.CauseValue]sipua.Status

	Policy sipua.Policy
	// Login, if it is set, is what the peer must prove in order to call.
	Login             sipua.Account
	ClientCertificate bool // it must show one with the policy's name
	AnyAddress        bool // it is known by one of those two alone
	RefuseRedirects   bool
	Probe             time.Duration // between OPTIONS; zero for none
	Limits            Limits

	account *location.Account // if it stands for a subscriber who calls

	// These are given by SetPeers, and may outlive the peer.
	*load
	*health
}

// hostPort is the peer as a URI names it.
func (p *Peer) hostPort() string {
	if p.Hop.Port == 0 {
		return p.Hop.Host
	}
	return net.JoinHostPort(p.Hop.Host, strconv.Itoa(int(p.Hop.Port)))
}

// status returns the final response that refuses a call of the peer's.
func (p *Peer) status(r call.Release) sipua.Status {
	if r.FromStatus {
		r.Status = 0 // it was another peer's word on our request, not on this one
	}
	return cmp.Or(p.Statuses[r.Cause.Value], pointStatuses[r.At], sipua.Status(r.Status), sipua.Status(sipconv.StatusFor(convert.ISUPCause(r.Cause))))
}

// pointStatuses are what an application server expects of a switch's reports, whatever their cause.
var pointStatuses = map[call.Point]sipua.Status{call.Busy: 486, call.NoAnswer: sipua.RequestTimeout}

// cause reads why the peer ended a session. An entry that the operator made for the status comes
// first, then the message's own Reason, then the standard's table.
func (p *Peer) cause(m *sipua.Message) call.Cause {
	cause := isup.Cause{Value: isup.CauseValue(call.NormalClearing), Location: isup.LocationBeyondInterworking}
	if m.Status != 0 {
		cause = sipconv.CauseFor(sipconv.Status(m.Status), m.Header("Warning"))
	}
	for _, reason := range m.List("Reason") {
		if value, ok := sipconv.ParseReason(reason); ok {
			cause.Value = value
			break
		}
	}
	cause.Value = cmp.Or(isup.CauseValue(p.Causes[m.Status]), cause.Value)
	return convert.Cause(cause)
}

func reason(r call.Release) sipua.Content {
	value := sipconv.Reason(isup.CauseValue(r.Cause.Value))
	if r.Text != "" {
		value += ";text=" + strconv.Quote(r.Text) // which leaves no line break
	}
	return sipua.With("Reason", value)
}
