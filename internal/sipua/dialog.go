package sipua

import (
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
}

// acceptedDialog is the dialog that we make by answering an INVITE.
func acceptedDialog(invite *Message) dialog {
	tag := Token()
	d := dialog{
		callID: invite.CallID, localTag: tag, remoteTag: invite.From.Tag,
		local: invite.Header("To") + ";tag=" + tag, remote: invite.Header("From"),
		target: invite.From.URI, routes: invite.List("Record-Route"),
		remoteSeq: invite.CSeq, flow: invite.returnFlow(),
	}
	d.retarget(invite)
	return d
}

// confirm completes the dialog of an INVITE that we sent, from its answer.
func (d *dialog) confirm(answer *Message) {
	d.remote, d.remoteTag, d.routes = answer.Header("To"), answer.To.Tag, answer.List("Record-Route")
	slices.Reverse(d.routes)
	d.retarget(answer)
}

func (d *dialog) retarget(m *Message) {
	first, _ := cutList(m.Header("Contact"))
	if contact := ParseAddress(first).URI; contact != "" {
		d.target = requestURI(contact)
	}
}

// aim points the dialog's flow at its next hop. If that cannot be found, and while its name is being
// looked up, requests keep going the way that the INVITE took.
func (d *dialog) aim(a *Agent) {
	next := d.target
	if len(d.routes) > 0 {
		next = ParseAddress(d.routes[0]).URI
	}
	hop, ok := ParseHop(next)
	if !ok {
		return
	}
	if addr, _ := netip.ParseAddr(hop.Host); d.flow.Protocol == TCP && addr == d.flow.Remote.Addr() && hop.Transport != UDP {
		d.flow.Redial = netip.AddrPortFrom(addr, hop.Port) // the open connection will do
		return
	}
	a.Locate(hop, func(flow Flow, found bool) {
		if found {
			d.flow = flow
		}
	})
}

// request makes the dialog's next request. An ACK repeats the last sequence number.
func (d *dialog) request(a *Agent, method Method) request {
	if method != ACK {
		d.localSeq++
	}
	r := request{
		method: method, uri: d.target, routes: d.routes, branch: newBranch(), hops: maxForwards,
		sentBy: string(d.flow.Protocol) + " " + a.HostPort(d.flow).String(),
		from:   d.local, to: d.remote, callID: d.callID, cseq: d.localSeq,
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
	transport := ""
	if d.flow.Protocol == TCP {
		transport = ";transport=tcp"
	}
	contact := "<sip:" + a.HostPort(d.flow).String() + transport + ">"
	c.Headers = append(slices.Clip(c.Headers), Header{"Contact", contact}, Header{"Allow", allowed})
	return c
}
