package m2pa

import (
	"errors"
	"time"
)

// This file moves the traffic off a link that has failed (4.2.3). Each end tells the other, on
// another link, the number of the last message that it accepted; what follows it is sent again.

// changeoverTime is T2. With no answer by then, the messages in doubt are given up, since losing
// one does less harm than doubling it.
const changeoverTime = 1400 * time.Millisecond

func (n *level3) beginChangeover(failed *link) {
	if n.withdraw(failed) {
		failed.changeoverDue = n.now
		n.orderChangeovers()
	}
}

// orderChangeovers repeats the earlier orders too, for they may have been on the link that has just
// failed.
func (n *level3) orderChangeovers() {
	for _, l := range n.links {
		if !l.changeoverDue.IsZero() {
			l.changeoverDue = n.now.Add(changeoverTime)
			n.signalOn(n.anyAvailable(), signal{heading: xco, code: l.code, value: uint32(l.lastReceived)})
		}
	}
}

// onChangeoverOrder answers in kind. The order also serves as the answer to our own.
func (n *level3) onChangeoverOrder(on, failed *link, order signal) {
	if on == failed {
		return
	}
	news := failed.state == inService
	if news {
		failed.stop(errors.New("the peer ordered a changeover"))
		n.noteFailure(failed, inService)
		if n.withdraw(failed) {
			failed.changeoverDue = n.now
		}
	}
	answer := signal{heading: xca, code: failed.code, value: uint32(failed.lastReceived)}
	switch {
	case !failed.hasServed:
		answer.heading = eca
	case order.heading == coo:
		answer.heading = coa
	}
	n.signalOn(on, answer)
	n.completeChangeover(failed, order)
	if news {
		n.orderChangeovers()
	}
}

func (n *level3) completeChangeover(failed *link, s signal) {
	if failed.changeoverDue.IsZero() {
		return
	}
	last, known := sequence(s.value), s.heading == xco || s.heading == xca
	if s.heading == coo || s.heading == coa {
		last, known = failed.widen(last)
	}
	if known {
		n.divert(failed, failed.retrieveAfter(last))
	} else {
		n.divert(failed, failed.retrieveUnsent())
	}
}

// divert gives a link's selectors to the others: first what was retrieved, then what was held.
func (n *level3) divert(from *link, retrieved []msu) {
	from.changeoverDue, n.flush.marks = time.Time{}, nil
	var held [len(n.selectors)][]msu
	for i := range n.selectors {
		if s := &n.selectors[i]; s.link == from {
			held[i], *s = s.held, selector{link: n.choose(i)}
		}
	}
	for _, unit := range retrieved {
		if sls, ok := n.divertible(unit); ok {
			n.route(sls, unit)
		}
	}
	for i, units := range held {
		for _, unit := range units {
			n.route(uint8(i), unit)
		}
	}
}

// divertible returns a message's selector, unless it is a signal about a link: those mean nothing
// at another time or on another way.
func (n *level3) divertible(unit msu) (sls uint8, ok bool) {
	m, err := n.format.Decode(unit)
	if err != nil || !isSignal(m) {
		return m.SLS, err == nil
	}
	s, err := n.decode(m)
	return 0, err == nil && !layouts[s.heading].ofLink
}
