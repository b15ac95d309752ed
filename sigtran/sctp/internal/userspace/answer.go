package userspace

import "github.com/tandem-gw/tandem/sigtran/sctp/internal/packet"

// The handshakes that a peer begins. All of this runs under the endpoint's lock.

// answerInit changes nothing here: anyone can forge an INIT, but only the real peer gets the cookie.
func (e *Endpoint) answerInit(p packet.Packet, from route) {
	theirs, err := packet.ParseOffer(p.First().Value)
	if err != nil || p.Tag != 0 {
		return
	}
	c := cookie{theirs: theirs}
	old, try, l := e.associations[from.ends], e.attempts[from.ends], e.listener(from.local)
	switch {
	case old != nil && old.theirs.Tag == theirs.Tag:
		return // a late copy of the INIT that began it
	case old != nil:
		c.Ours, c.Replaces = newTerms(old.config), old.serial
	case try != nil:
		c.Ours = try.ours // both ends dialled at once, and the two handshakes become one
	case l != nil && l.allow(from.remote.Addr()):
		c.Ours = newTerms(l.config)
	default:
		e.send(from, theirs.Tag, packet.Chunk{Type: packet.Abort})
		return
	}
	e.send(from, theirs.Tag, packet.Offer{Terms: c.Ours, Cookie: e.secret.seal(c, from.ends)}.In(packet.InitAck))
}

// answerCookie returns the association that a COOKIE ECHO opens or belongs to, if any.
func (e *Endpoint) answerCookie(p packet.Packet, from route) *Association {
	c, ok := e.secret.open(p.First().Value, from.ends)
	if !ok || p.Tag != c.Ours.Tag {
		return nil
	}
	if old := e.associations[from.ends]; old != nil {
		switch {
		case old.ours.Tag == c.Ours.Tag && old.theirs.Tag == c.theirs.Tag:
			e.send(from, c.theirs.Tag, packet.Chunk{Type: packet.CookieAck}) // the first one was lost
			return old
		case old.serial != c.Replaces:
			return nil
		}
		old.end(ErrRestarted)
		delete(e.associations, from.ends)
	}
	if try := e.attempts[from.ends]; try != nil {
		return e.merge(try, c, from)
	}
	return e.admit(c, from)
}

// merge completes our own attempt with the handshake that crossed it.
func (e *Endpoint) merge(try *attempt, c cookie, from route) *Association {
	if try.ours.Tag != c.Ours.Tag {
		return nil
	}
	a, err := e.confirm(c, from, try.config)
	e.finish(try, a, err)
	return a
}

// admit hands a new association to the listener on its port.
func (e *Endpoint) admit(c cookie, from route) *Association {
	l := e.listener(from.local)
	if l == nil || !l.allow(from.remote.Addr()) {
		e.send(from, c.theirs.Tag, packet.Chunk{Type: packet.Abort})
		return nil
	}
	if len(l.waiting) == backlog {
		return nil
	}
	a, err := e.confirm(c, from, l.config)
	if err == nil {
		l.waiting <- a
	}
	return a
}

// confirm opens the association that a cookie describes, and tells the peer.
func (e *Endpoint) confirm(c cookie, from route, config Config) (*Association, error) {
	a, err := e.establish(from, c.Ours, c.theirs, config)
	if err == nil {
		e.send(from, c.theirs.Tag, packet.Chunk{Type: packet.CookieAck})
	}
	return a, err
}
