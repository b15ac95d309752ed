package call

import (
	"slices"
	"strings"
	"time"
)

// account is what a call keeps only for its record.
type account struct {
	partOf   ID
	rang     time.Time
	services string
	dialogue string
}

// Served names a service in the call's record, with the TCAP dialogue in which it was asked, if any.
func (h Control) Served(service, dialogue string) {
	if dialogue != "" {
		h.drop(Clue{Service: service, Dialogue: dialogue})
	}
	h.do(func(c *Call) {
		a := &c.account
		switch {
		case a.services == "":
			a.services = service
		case !slices.Contains(strings.Split(a.services, ","), service):
			a.services += "," + service
		}
		if dialogue != "" {
			a.dialogue = dialogue
		}
	})
}

// PartOf says that the call is only a stretch of another, which alone is to be counted.
func (h Control) PartOf(whole ID) {
	h.drop(Clue{PartOf: whole})
	h.do(func(c *Call) {
		c.model.mu.Lock()
		defer c.model.mu.Unlock()
		if c.account.partOf == 0 {
			c.model.parts++
			c.model.attempts--
		}
		c.account.partOf = whole
	})
}

// WholeCalls counts the calls in progress, without those that are part of another.
func (m *Model) WholeCalls() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.calls) - m.parts
}

// ID is the call's.
func (l *Line) ID() ID { return l.call.id }

func (c *Call) noteRinging() {
	if c.account.rang.IsZero() && c.answered.IsZero() {
		c.account.rang = time.Now()
	}
}

func (c *Call) noteAnswer() {
	if c.answered = time.Now(); c.account.partOf == 0 {
		c.model.answers.Add(1)
	}
}

// complete adds the account to a record.
func (c *Call) complete(r *Record) {
	a := c.account
	r.PartOf, r.Ringing, r.Services, r.ServiceDialogue, r.Final = a.partOf, a.rang, a.services, a.dialogue, c.setup.Called
	if len(c.called) > 0 {
		r.Final = c.called[0].number
	}
}

// A PartyKind says how a party is reached.
type PartyKind string

// The kinds of party. A call that was never sent on has none for its called party.
const (
	TrunkParty    PartyKind = "trunk"
	SIPParty      PartyKind = "sip"
	SwitchParty   PartyKind = "switch"   // in a dialogue
	InternalParty PartyKind = "internal" // something in Tandem itself
)

// Kind says how the party is reached.
func (p Party) Kind() PartyKind {
	switch {
	case p.Internal:
		return InternalParty
	case p.CallID != "":
		return SIPParty
	case p.Dialogue != "":
		return SwitchParty
	case p.Name != "":
		return TrunkParty // with no circuit, if none was free
	default:
		return ""
	}
}
