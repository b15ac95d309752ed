package subscriber

import (
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service/subscriber/location"
)

// ticketParameter asks the node with which a phone registered to ring that phone alone. The node that asks
// has applied the subscriber's features and rules, so only one that has the store can make its value.
const ticketParameter = ";tandem-phone="

func ticket(sub *Subscriber, b location.Binding) string {
	mac := hmac.New(sha256.New, []byte(sub.Stamp()))
	mac.Write([]byte(b.Key))
	return fmt.Sprintf("%s%.16x", ticketParameter, mac.Sum(nil))
}

func (s *Service) toPhone(sub *Subscriber, b location.Binding) (call.Destination, bool) {
	if to, ok := s.opts.Front.ToRegistrar(b, sub.Number, ticket(sub, b)); ok {
		return to, true
	}
	return s.opts.Front.ToPhone(b)
}

func targetOf(setup call.Setup) string {
	if setup.Details == nil {
		return ""
	}
	return setup.Details.Target
}

// ticketed returns the phone that a call from another node is for.
func (s *Service) ticketed(setup call.Setup, sub *Subscriber) (location.Binding, bool) {
	for _, b := range s.Bindings(sub) {
		if strings.Contains(targetOf(setup), ticket(sub, b)) {
			return b, true
		}
	}
	return location.Binding{}, false
}

func (s *Service) passedOn(setup call.Setup) (valid bool) {
	if sub := s.Numbered(setup.Called); sub != nil && strings.Contains(targetOf(setup), ticketParameter) {
		_, valid = s.ticketed(setup, sub)
	}
	return valid
}

// ringFor never passes the call on again, so two nodes that disagree about a phone make no loop.
func (s *Service) ringFor(d call.Detection, sub *Subscriber) {
	r := &ringing{}
	if b, ok := s.ticketed(d.Setup, sub); ok {
		if to, ok := s.opts.Front.ToPhone(b); ok {
			r.turns = [][]call.Target{{{Destination: to, Called: sub.Number}}}
		}
	}
	r.next(d)
}
