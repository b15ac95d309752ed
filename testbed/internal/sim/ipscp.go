package sim

import (
	"strings"

	"github.com/tandem-gw/tandem/internal/sipua"
)

// Redirected is the status with which an IP-SCP names another number.
const Redirected sipua.Status = 302

// Redirect has an IP-SCP answer the INVITE that it took with another target, and leave the call.
func (d *Dialog) Redirect(target string) { d.Reply(Redirected, sipua.With("Contact", "<"+target+">")) }

// SendBack prepares the call with which an IP-SCP, as a back-to-back agent, stays in the one that it
// took. The content is for Invite: it has the gateway's own offer, and its Route entry.
func (d *Dialog) SendBack(target string) (*Dialog, sipua.Content) {
	var content sipua.Content
	if routes := d.invite.List("Route"); len(routes) > 1 {
		content = sipua.With("Route", strings.Join(routes[1:], ", "))
	}
	content.Type, content.Body = sipua.SDP, d.invite.Body
	return d.Phone.NewCall(d.invite.From.URI, target), content
}

// BodyOf returns a message's description, for an IP-SCP to pass on.
func BodyOf(m *sipua.Message) sipua.Content { return sipua.Content{Type: sipua.SDP, Body: m.Body} }
