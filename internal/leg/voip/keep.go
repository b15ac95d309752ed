package voip

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/internal/sipua"
)

// Kind marks a SIP leg in the journal.
const Kind = "sip"

// keptPeer is a peer's name or, for a host that is not in the configuration, all that we know of it.
type keptPeer struct {
	name                      string
	configured, nat, keepFlow bool
	srtp                      Protection
}

func (p *keptPeer) fields(f *journal.Fields) {
	f.Texts(&p.name)
	f.Flags(&p.configured, &p.nat, &p.keepFlow)
	journal.Number(f, &p.srtp)
}

// Keep implements call.Keeper.
func (l *leg) Keep(f *journal.Fields) {
	if l.session == nil || !l.answered {
		return
	}
	l.session.Moved = l.line.Save
	kind, p, port := Kind, l.peer, l.voice.Local()
	f.Texts(&kind)
	l.session.Fields(f)
	(&keptPeer{p.Name, p.Hop.Host != "" || p.AnyAddress, p.NAT, p.Policy.KeepFlow, p.SRTP}).fields(f)
	f.Socket(&port)
	l.fields(f)
}

func (l *leg) fields(f *journal.Fields) {
	n := &l.media
	f.Flags(&l.addressed, &l.holds.byPeer, &l.holds.byOther, &l.holds.suspended, &n.idle, &n.holding, &n.secure, &n.settled, &n.data)
	f.Socket(&n.local)
	journal.Number(f, &n.id)
	journal.Number(f, &n.version)
	journal.Number(f, &n.agreedPort)
	journal.Number(f, &n.law)
	journal.Number(f, &n.clearmode)
	journal.Number(f, &n.events)
	journal.Text(f, &n.direction)
	f.Texts(&n.agreed, &n.before, &n.after)
	differs := n.streams != n.agreed
	if f.Flags(&differs); differs {
		f.Texts(&n.streams)
	} else {
		n.streams = n.agreed
	}
	n.stream.Fields(f)
	if journal.Optional(f, &n.crypto) {
		journal.Number(f, &n.crypto.tag)
		f.Flags(&n.crypto.shortTag)
		f.Array(n.crypto.key[:])
	}
	if journal.Optional(f, &n.fax) {
		f.List(&n.fax.Attributes)
	}
}

// A restored leg is one of an earlier process. Once answered, the two directions are alike.
type restored struct{ leg }

// Handle implements call.Leg.
func (l *restored) Handle(e call.Event) { l.handle(e) }

// Responded implements sipua.Handler. Its INVITE was answered long ago.
func (l *restored) Responded(*sipua.Message) {}

// Resume implements call.Keeper.
func (l *leg) Resume() {
	if l.session != nil {
		l.listenForKeys()
		l.session.Verify()
	}
}

var errNoListener = errors.New("its SIP listener has gone")

// Restore rebuilds a leg, as call.Restoration asks. Even with an error, the leg can say BYE.
func (s *Side) Restore(line *call.Line, f *journal.Fields, listens func(sipua.Flow) bool) (call.Keeper, call.Voice, error) {
	session, callID := sipua.ReadSession(f)
	l := &restored{leg{shard: s.shardOf(callID), line: line, session: session, answered: true}}
	var peer keptPeer
	var port netip.AddrPort
	peer.fields(f)
	f.Socket(&port)
	l.fields(f)
	l.media.withdraw() // the answer to an offer that was under way is lost

	var noPeer, noListener error
	l.peer, noPeer = s.findPeer(peer)
	l.media.profile = &l.peer.Profile
	noPort := l.reopenVoice(port)
	l.shard.loop.Do(func() {
		l.peer.rejoin()
		session.Closed = l.peer.leave
		if l.peer.SIPI {
			session.ByeReply = new(l.content(nil, releaseComplete(l.peer.Variant), nil))
		}
		if !l.shard.agent.Adopt(session, &l.peer.Policy, l, listens) {
			noListener = errNoListener
		}
	})
	return l, l.voice, errors.Join(noPeer, noPort, noListener)
}

// findPeer returns a stand-in, with an error, for a peer that has left the configuration.
func (s *Side) findPeer(k keptPeer) (p *Peer, err error) {
	if k.configured {
		all := s.peers.Load().all
		if i := slices.IndexFunc(all, func(p *Peer) bool { return p.Name == k.name }); i >= 0 {
			return all[i], nil
		}
		err = fmt.Errorf("peer %q has gone", k.name)
	}
	return &Peer{
		Name: k.name, Profile: Profile{NAT: k.nat, SRTP: k.srtp}, Policy: sipua.Policy{KeepFlow: k.keepFlow}, load: &load{}, health: &health{},
	}, err
}

var errIdle = errors.New("its voice was in a switch")

func (l *leg) reopenVoice(port netip.AddrPort) error {
	if l.media.idle {
		return errIdle
	}
	voice, err := l.shard.Relay.Open(port)
	if err == nil {
		l.voice = voice
		voice.SetStream(l.media.stream)
	}
	return err
}

// rejoin counts a call that no limit may refuse.
func (p *Peer) rejoin() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.calls++
}
