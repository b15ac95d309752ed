package voip

import (
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/sipua"
)

// returnUser starts the user part of our own Route entry. The call's token follows it.
const returnUser = "sip:tandem-"

// ToServer returns the destination for a peer that is an application server. It is told what the
// switch said, and given a way to send the call back.
func (s *Side) ToServer(p *Peer, timeout time.Duration) call.Destination {
	d := s.toPeer(p)
	d.server, d.timeout = true, timeout
	d.watch = s.Alarms.Watch(serverDown, p.subject(), "its triggers' calls get their on_failure")
	return d
}

// addTrigger gives an INVITE the routes and headers of a service interface.
func (l *outgoing) addTrigger(inv *sipua.Invitation, setup call.Setup, us string) {
	t := setup.Trigger
	back := us + inv.Flow.Protocol.Parameter()
	inv.Routes = []string{"<sip:" + l.destination.host + ";lr>", "<" + returnUser + t.Token + "@" + back + ";lr>"}
	c := &inv.Content
	add(c, "Tandem-Service-Key", strconv.Itoa(t.ServiceKey))
	add(c, "Tandem-Detection-Point", t.Point)
	if !l.peer.Trusted {
		return // the rest identifies a subscriber, or says where one is
	}
	served, sessionCase := setup.Caller.Number, "orig"
	if t.Terminating {
		served, sessionCase = setup.Called, "term"
	} else if setup.Redirection != nil {
		served = setup.Redirection.Last.Number
	}
	if served.Digits != "" {
		add(c, "P-Served-User", "<"+l.uri(served, us)+">;sescase="+sessionCase)
	}
	add(c, "Tandem-IMSI", t.IMSI)
	add(c, "Tandem-Cell", t.Cell)
	add(c, "Tandem-VLR", t.VLR.String())
	add(c, "Tandem-Location-Number", t.LocationNumber.String())
}

// returnOf is nil for an ordinary call.
func (s *Side) returnOf(invite *sipua.Message, from *Peer) *call.Return {
	token, found := returnToken(invite)
	if !found {
		return nil
	}
	target, _ := s.target(invite.URI, from, invite.Flow)
	return &call.Return{Token: strings.Clone(token), Address: target.Destination}
}

// returnToken finds our token in an INVITE's routes.
func returnToken(invite *sipua.Message) (token string, found bool) {
	for _, route := range invite.List("Route") {
		if rest, ok := strings.CutPrefix(sipua.ParseAddress(route).URI, returnUser); ok {
			token, _, _ = strings.Cut(rest, "@")
			return token, true
		}
	}
	return "", false
}
