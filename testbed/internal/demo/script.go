package demo

import (
	"context"
	"fmt"
	"net/netip"
	"sync"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/ladder"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// The ladder's columns.
const (
	atSwitch = iota
	atGateway
	atPhone
)

// A script plays the switch and the phone through one call. After a step has failed, the rest do
// nothing.
type script struct {
	*network
	ctx    context.Context
	arrows []ladder.Arrow
	heard  []string
	err    error
}

func (s *script) arrow(from, to int, label string) {
	s.arrows = append(s.arrows, ladder.Arrow{From: from, To: to, Label: label})
}

func (s *script) switchSends(m isup.Message) {
	if s.err == nil {
		s.arrow(atSwitch, atGateway, sim.Label(m))
		s.err = s.exchange.Send(switchCode, m)
	}
}

func (s *script) switchGets(kind isup.Type) {
	if s.err != nil {
		return
	}
	select {
	case m := <-s.isup:
		if s.arrow(atGateway, atSwitch, sim.Label(m)); m.Type != kind {
			s.err = fmt.Errorf("the switch expected %s, and got %s", kind, sim.Label(m))
		}
	case <-s.ctx.Done():
		s.err = fmt.Errorf("the switch got no %s", kind)
	}
}

func (s *script) phoneSends(label string, send func()) {
	if s.err == nil {
		s.arrow(atPhone, atGateway, label)
		send()
	}
}

// phoneGets passes over anything else, such as the repeat of an earlier message.
func (s *script) phoneGets(method sipua.Method, status sipua.Status) *sipua.Message {
	return s.partyGets("", method, status)
}

// partyGets puts a prefix on the label, for a phone that has several dialogs.
func (s *script) partyGets(prefix string, method sipua.Method, status sipua.Status) *sipua.Message {
	want := &sipua.Message{Method: method, Status: status}
	for s.err == nil {
		select {
		case m := <-s.sip:
			if m.Method == method && m.Status == status {
				s.arrow(atGateway, atPhone, prefix+sim.SIPLabel(m))
				return m
			}
		case <-s.ctx.Done():
			s.err = fmt.Errorf("the phone got no %s", sim.SIPLabel(want))
		}
	}
	return want
}

// The notes that the two parties hum, in hertz.
const lineNote, phoneNote = 660, 880

// talk has both parties hum at once: the circuit in A-law, and the phone in µ-law.
func (s *script) talk(description *sipua.Message) {
	relayPort, _ := sim.ReadSDP(description)
	s.handset.Forget()
	s.line.Forget()
	s.during(func() {
		s.hears("the phone heard the switch's subscriber", s.handset, lineNote, lineNote)
		s.hears("the switch's subscriber heard the phone", s.line, phoneNote, phoneNote)
	}, hum{s.line, s.circuitPort, sim.ALaw, lineNote}, hum{s.handset, relayPort, sim.MuLaw, phoneNote})
}

type hum struct {
	from        *sim.Handset
	to          netip.AddrPort
	payloadType uint8
	hertz       float64
}

func (s *script) during(listen func(), hums ...hum) {
	if s.err != nil {
		return
	}
	ctx, stop := context.WithCancel(s.ctx)
	var humming sync.WaitGroup
	for _, h := range hums {
		humming.Go(func() { h.from.Hum(ctx, h.to, h.payloadType, h.hertz) })
	}
	listen()
	stop()
	humming.Wait()
}

// hears listens for a note between two pitches.
func (s *script) hears(what string, h *sim.Handset, lowest, highest int) {
	if s.err != nil {
		return
	}
	const packets = 20
	sound := h.Listen(packets)
	law := map[uint8]string{sim.ALaw: "A-law", sim.MuLaw: "µ-law"}[sound.PayloadType]
	account := fmt.Sprintf("%d Hz, in %d packets of %s", sound.Hertz, sound.Packets, law)
	if sound.Packets < packets || sound.Hertz < lowest || sound.Hertz > highest {
		s.err = fmt.Errorf("it is not so that %s: there was %s", what, account)
		return
	}
	s.heard = append(s.heard, what+": "+account)
}
