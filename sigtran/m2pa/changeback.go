package m2pa

import (
	"slices"
	"time"
)

// This file moves traffic to a link that has returned, without its overtaking what is still on the
// old one: a declaration follows that down the old link, and the traffic waits for the answer.

const (
	changebackTime  = 800 * time.Millisecond // T4, and T5 for the repeat
	changebackTries = 2
)

type changeback struct {
	from, to *link
	code     uint8
	behind   uint64 // the serial of the last message ahead of the declaration
	tries    int
	due      time.Time
}

func (n *level3) beginChangebacks() {
	earlier := len(n.changebacks)
	for i := range n.selectors {
		s, to := &n.selectors[i], n.choose(i)
		if s.paused() || s.link == to {
			continue
		}
		begun := n.changebacks[earlier:]
		if j := slices.IndexFunc(begun, func(c *changeback) bool { return c.from == s.link && c.to == to }); j >= 0 {
			s.changeback = begun[j]
			continue
		}
		n.lastChangeback++
		s.changeback = &changeback{from: s.link, to: to, code: n.lastChangeback, behind: s.link.accepted}
		n.changebacks = append(n.changebacks, s.changeback)
		n.declare(s.changeback)
	}
}

func (n *level3) declare(c *changeback) {
	c.tries++
	c.due = n.now.Add(changebackTime)
	c.from.send(n.unit(n.adjacent, signal{heading: cbd, code: c.to.code, value: uint32(c.code)}))
}

func (n *level3) onChangebackAck(s signal) {
	if i := slices.IndexFunc(n.changebacks, func(c *changeback) bool { return uint32(c.code) == s.value }); i >= 0 {
		n.completeChangeback(n.changebacks[i])
	}
}

// changebackOverdue does without the answer in the end, but never while the old link still holds
// traffic. If it goes on holding it, level 2 fails it.
func (n *level3) changebackOverdue(c *changeback) {
	switch {
	case c.from.confirmed < c.behind:
		c.due = n.now.Add(changebackTime)
	case c.tries < changebackTries:
		n.declare(c)
	default:
		n.completeChangeback(c)
	}
}

// completeChangeback chooses each link afresh, since more may have come and gone meanwhile.
func (n *level3) completeChangeback(c *changeback) {
	n.changebacks = slices.DeleteFunc(n.changebacks, func(other *changeback) bool { return other == c })
	n.flush.marks = nil
	for i := range n.selectors {
		if s := &n.selectors[i]; s.changeback == c {
			held := s.held
			*s = selector{link: n.choose(i)}
			for _, unit := range held {
				s.link.send(unit)
			}
		}
	}
}

// abandonChangebacks leaves the selectors that were leaving a link to its changeover.
func (n *level3) abandonChangebacks(from *link) {
	n.changebacks = slices.DeleteFunc(n.changebacks, func(c *changeback) bool { return c.from == from })
	for i := range n.selectors {
		if s := &n.selectors[i]; s.link == from {
			s.changeback = nil
		}
	}
}

// A flush is the same wait for the whole set, on behalf of a user who has another way to send.
type flush struct {
	marks []uint64 // by link, the serial to wait for; nil until no traffic is between links
	done  []func()
}

func (n *level3) beginFlush(done func()) {
	if n.restart.over {
		n.flush = flush{done: append(n.flush.done, done)}
	}
}

func (n *level3) settleFlush() {
	f := &n.flush
	if f.done == nil || slices.ContainsFunc(n.selectors[:], func(s selector) bool { return s.paused() }) {
		return
	}
	for _, l := range n.links[len(f.marks):] {
		f.marks = append(f.marks, l.accepted)
	}
	for i, l := range n.links {
		if l.available && l.confirmed < f.marks[i] {
			return
		}
	}
	for _, done := range f.done {
		n.indicate(indication{event: flushed, done: done})
	}
	*f = flush{}
}
