package voip

import (
	"fmt"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/sipua"
)

var strangers = &sipua.Policy{}

// A proxy sends nothing at all until Retry-After has passed. So it is as short as it can be at a limit,
// and not long in a drain, which may be undone.
const afterLimit, afterDrain = "1", "10"

// Admit implements sipua.Host. A probe from a peer's address needs no password.
func (sh *shard) Admit(m *sipua.Message) sipua.Admission {
	peers := sh.peers.Load()
	p := peers.sender(m)
	if sh.fromPhone(m, peers, p) {
		return sh.admitPhone(m, peers.guard)
	}
	if p != nil && (p.Login.Username == "" || m.Method == sipua.OPTIONS) {
		return sh.welcome(p, m)
	}
	if p == nil {
		p = peers.roamer(m.Flow)
	}
	if p == nil {
		return sh.forbid(m, strangers, "refused a SIP request from an address that is not in sip.peers")
	}
	return sh.authenticate(m, peers, &p.Policy)
}

func (sh *shard) authenticate(m *sipua.Message, peers *directory, likely *sipua.Policy) sipua.Admission {
	username, verdict := peers.guard.Verify(m, peers.password)
	switch p := peers.byUser[username]; {
	case verdict == sipua.Anonymous || verdict == sipua.Stale:
		return sipua.Admission{Policy: likely, Refusal: sipua.Unauthorized, Content: peers.guard.Challenge(m, verdict == sipua.Stale)}
	case verdict == sipua.Wrong:
		return sh.forbid(m, likely, "refused a SIP request with a wrong user name or password")
	case !peers.mayComeFrom(p, m):
		return sh.forbid(m, likely, "refused a SIP request with a peer's password, but not its address or certificate")
	default:
		return sh.welcome(p, m)
	}
}

func (sh *shard) forbid(m *sipua.Message, policy *sipua.Policy, why string) sipua.Admission {
	sh.Log.Warn(why, "method", fmt.Sprintf("%.20s", m.Method), "transport", string(m.Flow.Protocol), "address", m.Flow.Remote.String())
	return sipua.Admission{Policy: policy, Refusal: sipua.Forbidden}
}

func (sh *shard) welcome(p *Peer, m *sipua.Message) sipua.Admission {
	if m.Flow.Protocol != sipua.UDP && sh.Befriend != nil {
		sh.Befriend(m.Flow)
	}
	if m.Method == sipua.OPTIONS && sh.Draining() {
		return sipua.Admission{Policy: &p.Policy, Refusal: sipua.Unavailable, Content: sipua.With("Retry-After", afterDrain)}
	}
	if m.Method == sipua.INVITE && sh.sheds(m, p) {
		return sipua.Admission{Policy: &p.Policy, Refusal: sipua.Unavailable, Content: overloaded}
	}
	return sipua.Admission{Policy: &p.Policy, Take: func(session *sipua.Session, invite *sipua.Message) {
		switch {
		case sh.Draining() && sh.returnOf(invite, p) == nil:
			sh.turnAway(session, invite, p, afterDrain)
		case !p.enter(&p.taken):
			sh.turnAway(session, invite, p, afterLimit)
		default:
			session.Closed = p.leave
			sh.invited(session, invite, p)
		}
	}}
}

// turnAway refuses a call that may be tried again after some seconds.
func (sh *shard) turnAway(session *sipua.Session, invite *sipua.Message, p *Peer, seconds string) {
	cause := call.NoCircuit.Here()
	content := (&leg{shard: sh, peer: p}).farewell(call.Release{Cause: cause})
	content.Headers = append(content.Headers, sipua.Header{Name: "Retry-After", Value: seconds})
	session.Respond(sipua.Unavailable, content)
	called, _ := sh.Plan.ParseURI(invite.URI)
	sh.Calls.Refused(call.Party{Name: p.Name, CallID: invite.CallID}, call.Setup{Called: convert.Number(called.Number)}, cause)
}

// knownScheme takes a sips URI only over the TLS that it asks for.
func knownScheme(invite *sipua.Message) bool {
	scheme, _, _ := strings.Cut(strings.ToLower(invite.URI), ":")
	return scheme == "sip" || scheme == "tel" || scheme == "sips" && invite.Flow.Protocol == sipua.TLS
}
