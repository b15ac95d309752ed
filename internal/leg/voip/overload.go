package voip

import (
	"hash/maphash"
	"slices"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/overload"
	"github.com/tandem-gw/tandem/internal/sipua"
)

var overloaded = sipua.Content{Headers: []sipua.Header{{Name: "Retry-After", Value: afterLimit}, {Name: "Reason", Value: "Q.850;cause=42"}}}

// sheds reports whether an INVITE is to be refused for overload. The repeats of one that was admitted
// never come here, since they have a transaction.
func (sh *shard) sheds(invite *sipua.Message, from *Peer) bool {
	key := refusalKey(invite)
	if sh.refused.has(key) {
		return true
	}
	if sh.Gate.Admit(overload.SIP, func() overload.Call { return sh.claim(invite, from.Trusted) }) {
		return false
	}
	sh.refused.add(key)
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
	case strings.Contains(invite.From.URI, ";") || invite.Header("P-Asserted-Identity") != "": // or else there is no cpc
		id := assertionOf(invite)
		id.From = invite.From.URI
		c.Category = call.Category(id.Origin(true).Category)
	}
	return c
}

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

// refusals remember the INVITEs that were shed, though no transaction does. A repeat that crossed its
// 503 might otherwise be admitted, and ring a phone for a caller who has gone.
type refusals struct {
	// A key is looked for in one bucket, which is one line of the processor's cache, and has its newest first.
	buckets *[refusalBuckets][8]uint64
	latest  time.Time
}

const (
	refusalBuckets = 1 << 13
	repeatTime     = 32 * time.Second // for which an INVITE may be repeated
)

var refusalSeed = maphash.MakeSeed()

func refusalKey(invite *sipua.Message) uint64 {
	type transaction struct {
		callID, via string
		cseq        uint32
	}
	return maphash.Comparable(refusalSeed, transaction{invite.CallID, invite.Header("Via"), invite.CSeq})
}

func (r *refusals) add(key uint64) {
	if r.latest = time.Now(); r.buckets == nil {
		r.buckets = new([refusalBuckets][8]uint64)
	}
	bucket := &r.buckets[key%refusalBuckets]
	copy(bucket[1:], bucket[:])
	bucket[0] = key
}

func (r *refusals) has(key uint64) bool {
	if r.buckets != nil && time.Since(r.latest) > repeatTime {
		r.buckets = nil
	}
	return r.buckets != nil && slices.Contains(r.buckets[key%refusalBuckets][:], key)
}

// enqueue puts responses and the requests of dialogs ahead of the rest. A CANCEL stays behind its INVITE
// while there is room. It reports false if a datagram has to be dropped.
func (sh *shard) enqueue(m *sipua.Message) bool {
	lane, receive := loop.Ongoing, func() { sh.agent.Receive(m) }
	if m.Status == 0 && m.To.Tag == "" {
		lane = loop.Opening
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
