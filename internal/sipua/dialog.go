package sipua

import (
	"cmp"
	"net/netip"
	"slices"
)

const maxForwards = 70

// A dialog is the plain data from which requests to the other party are made (RFC 3261, 12).
type dialog struct {
	callID              string
	localTag, remoteTag string
	local, remote       string // the values of From and To in our requests
	target              string
	routes              []string
	localSeq, remoteSeq uint32
	flow                Flow
	exchange            exchange
	secure              bool // it began with a sips URI
	updates             bool // the other party allows UPDATE
}

// acceptedDialog is the dialog that we make by answering an INVITE.
func acceptedDialog(invite *Message, p *Policy) *dialog {
	tag := Token()
	d := &dialog{
		callID: invite.CallID, localTag: tag, remoteTag: invite.From.Tag,
		local: invite.Header("To") + ";tag=" + tag, remote: invite.Header("From"),
		target: invite.From.URI, routes: routeSet(invite),
		remoteSeq: invite.CSeq, flow: invite.returnFlow(),
		exchange: unoffered, secure: isSecure(invite.URI), updates: invite.lists("Allow", string(UPDATE)),
	}
	if invite.describes() {
		d.exchange = theyOffered
	}
	if d.flow.Accepted {
		d.flow.Name = p.CertificateName
	}
	d.retarget(invite)
	invite.CallID = d.callID // so that the host may keep it
	return d
}

func routeSet(m *Message) []string {
	routes := m.List("Record-Route")
	for i := range routes {
		Own(&routes[i])
	}
	return routes
}

// confirm completes the dialog of an INVITE that we sent, from a response.
func (d *dialog) confirm(answer *Message) {
	d.remote, d.remoteTag, d.routes = answer.Header("To"), answer.To.Tag, routeSet(answer)
	slices.Reverse(d.routes)
	d.updates = d.updates || answer.lists("Allow", string(UPDATE))
	d.retarget(answer)
}

// retarget is the last step in reading a message.
func (d *dialog) retarget(m *Message) {
	first, _ := cutList(m.Header("Contact"))
	if contact := ParseAddress(first).URI; contact != "" {
		d.target = requestURI(contact)
	}
	Own(&d.callID, &d.local, &d.remote, &d.remoteTag, &d.target)
}

// follow takes the other party's address from a message that refreshes the session's dialog. Behind
// NAT that is the port which its request came from.
func (s *Session) follow(m *Message) {
	s.moved()
	s.retarget(m)
	if s.policy.KeepFlow && m.Status == 0 && m.Flow.Protocol == s.flow.Protocol && m.Flow.Remote.Addr() == s.flow.Remote.Addr() {
		s.flow.Remote, s.flow.Accepted = m.Flow.Remote, m.Flow.Accepted
	}
	s.aim(s.dialog)
}

// aim points a dialog's flow at its next hop. If that cannot be found, and while its name is being
// looked up, requests keep going the way that the INVITE took. A dialog over TLS never leaves TLS.
func (s *Session) aim(d *dialog) {
	next := d.target
	if len(d.routes) > 0 {
		next = ParseAddress(d.routes[0]).URI
	}
	hop, ok := ParseHop(next)
	if !ok || s.policy.KeepFlow || d.flow.Protocol == TLS && hop.Transport != TLS {
		return
	}
	if addr, _ := netip.ParseAddr(hop.Host); d.flow.Protocol == TCP && addr == d.flow.Remote.Addr() && hop.Transport == "" {
		hop.Transport = TCP
	}
	s.agent.Locate(hop, d.choose)
}

// choose stays with the server that has the dialog, if that is among the flows, and with its connection.
func (d *dialog) choose(flows []Flow) {
	same := slices.IndexFunc(flows, func(f Flow) bool { return f.Protocol == d.flow.Protocol && f.Remote == d.flow.Remote })
	if same < 0 {
		same = slices.IndexFunc(flows, func(f Flow) bool { return f.Protocol == d.flow.Protocol && f.Remote.Addr() == d.flow.Remote.Addr() })
	}
	switch {
	case same >= 0 && d.flow.Protocol == UDP:
		d.flow.Remote = flows[same].Remote
	case same >= 0:
		d.flow.Redial, d.flow.Name = flows[same].Remote, cmp.Or(d.flow.Name, flows[same].Name)
	case len(flows) > 0:
		d.flow = flows[0]
	}
}

// request makes the dialog's next request.
func (d *dialog) request(a *Agent, method Method) request {
	d.localSeq++
	r := d.numbered(a, method, d.localSeq)
	r.supported = timerTag // in every request but ACK (RFC 4028, 7.1)
	return r
}

// ack writes the ACK of a 2xx. It has its INVITE's number, whatever has been sent since.
func (d *dialog) ack(a *Agent, cseq uint32, credentials []Header) []byte {
	return d.numbered(a, ACK, cseq).write(Content{Headers: credentials})
}

func (d *dialog) numbered(a *Agent, method Method, cseq uint32) request {
	r := request{
		method: method, uri: d.target, routes: d.routes, branch: newBranch(), hops: maxForwards,
		sentBy: string(d.flow.Protocol) + " " + a.HostPort(d.flow).String(),
		from:   d.local, to: d.remote, callID: d.callID, cseq: cseq,
	}
	if len(d.routes) > 0 {
		first := ParseAddress(d.routes[0]).URI
		if hop, ok := ParseHop(first); ok && !hop.loose {
			r.uri, r.routes = requestURI(first), append(slices.Clone(d.routes[1:]), "<"+d.target+">")
		}
	}
	return r
}

// withContact adds what a message that makes or refreshes a dialog needs.
func (d *dialog) withContact(a *Agent, c Content) Content {
	scheme, transport := "<sip:", d.flow.Protocol.Parameter()
	if d.secure && d.flow.Protocol == TLS {
		scheme, transport = "<sips:", ""
	}
	return c.with(Header{"Contact", scheme + a.HostPort(d.flow).String() + transport + ">"}, Header{"Allow", allowed})
}
