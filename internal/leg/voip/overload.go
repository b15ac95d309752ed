package voip

import (
	"bytes"
	"slices"
	"strings"
	"sync"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/overload"
	"github.com/tandem-gw/tandem/internal/sipua"
)

var overloaded = sipua.Content{Headers: []sipua.Header{{Name: "Retry-After", Value: afterLimit}, {Name: "Reason", Value: "Q.850;cause=42"}}}

// sheds reports whether an INVITE is to be refused for overload. The repeats of one that was admitted
// never come here, since they have a transaction.
func (s *Side) sheds(invite *sipua.Message, from *Peer) bool {
	key := keyOf(invite)
	if s.refused.has(key) {
		return true
	}
	if s.Gate.Admit(overload.SIP, func() overload.Call { return s.claim(invite, from.Trusted) }) {
		return false
	}
	s.refused.add(key)
	return true
}

var glances = sync.Pool{New: func() any { return new(sipua.Message) }}

// shedsAtOnce refuses a peer's new INVITE while that is still in the processor's cache, and has cost no
// memory. What it is not sure of, it leaves to the loop.
func (s *Side) shedsAtOnce(flow sipua.Flow, data []byte) bool {
	if !s.Gate.Pressed() || flow.Protocol != sipua.UDP || !bytes.HasPrefix(data, []byte("INVITE ")) {
		return false
	}
	invite := glances.Get().(*sipua.Message)
	defer glances.Put(invite)
	if invite.Glance(data, flow) != nil || invite.To.Tag != "" {
		return false
	}
	from, key := s.peers.Load().sender(invite), keyOf(invite)
	if from == nil || from.Login.Username != "" || s.queued.mayHave(key) {
		return false
	}
	if !s.refused.has(key) {
		if !s.Gate.Sheds(overload.SIP, s.claim(invite, from.Trusted)) {
			return false
		}
		s.refused.add(key)
	}
	from.Policy.ApplyTo(invite)
	sipua.Reply(s.Network, invite, sipua.Unavailable, overloaded)
	return true
}

// claim reads what may rank an INVITE. Anybody can write a header, so only a trusted peer's count. The
// number is safe to believe, since the call goes there.
func (s *Side) claim(invite *sipua.Message, trusted bool) overload.Call {
	called, _ := s.Plan.ParseURI(invite.URI)
	c := overload.Call{Called: convert.Number(called.Number)}
	c.Token, _ = returnToken(invite)
	switch {
	case !trusted:
	case strings.EqualFold(invite.Header("Priority"), "emergency"), hasPrecedence(invite), isSOS(invite.To.URI):
		c.Category = call.Priority
	case mentionsCategory(invite.From.URI) || slices.ContainsFunc(invite.List("P-Asserted-Identity"), mentionsCategory):
		id := assertionOf(invite)
		id.From = invite.From.URI
		c.Category = call.Category(id.Origin(true).Category)
	}
	return c
}

func mentionsCategory(uri string) bool { return strings.Contains(strings.ToLower(uri), "cpc") }

// hasPrecedence passes over the values of Resource-Priority that mark an everyday call.
func hasPrecedence(invite *sipua.Message) bool {
	for _, value := range invite.List("Resource-Priority") {
		switch namespace, level, _ := strings.Cut(strings.ToLower(value), "."); namespace {
		case "ets", "wps", "esnet":
			return true
		case "dsn", "drsn", "q735":
			if level != "routine" && level != "4" {
				return true
			}
		}
	}
	return false
}

func isSOS(uri string) bool {
	service, _, _ := strings.Cut(uri, ".")
	return strings.EqualFold(service, "urn:service:sos")
}

// enqueue puts responses and the requests of dialogs ahead of the rest. A CANCEL stays behind its INVITE
// while there is room. It reports false if a datagram has to be dropped.
func (sh *shard) enqueue(m *sipua.Message) bool {
	lane, receive := loop.Ongoing, func() { sh.agent.Receive(m) }
	if m.Status == 0 && m.To.Tag == "" {
		lane = loop.Opening
	}
	if lane == loop.Opening && m.Method == sipua.INVITE && m.Flow.Protocol == sipua.UDP {
		sh.queued.add(keyOf(m))
	}
	if m.Flow.Protocol != sipua.UDP {
		sh.loop.PushIn(lane, receive)
		return true
	}
	return sh.loop.OfferIn(lane, receive) || lane == loop.Opening && sh.cannotWait(m) && sh.loop.Offer(receive)
}

func (s *Side) cannotWait(m *sipua.Message) bool {
	if m.Method != sipua.INVITE {
		return m.Method == sipua.CANCEL
	}
	from := s.peers.Load().sender(m)
	return s.Gate.Prefers(s.claim(m, from != nil && from.Trusted))
}
