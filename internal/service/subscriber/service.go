// Package subscriber is the hosted service for people: each has a number, phones that register, rules for
// ringing them, and further features.
package subscriber

import (
	"net/netip"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service"
)

// A Subscriber never changes: an edit makes a new one.
type Subscriber struct {
	Number call.Number
	Name   string // for SIP; may be empty
}

// A Service is one set of subscribers.
type Service struct {
	service.Env
	screens []func(*Call)
}

// Use gives the service its features, in order, before its first call.
func (s *Service) Use(features ...Feature) {
	for _, f := range features {
		if screen, ok := f.(Screen); ok {
			s.screens = append(s.screens, screen.Outgoing)
		}
	}
}

// MayReach reports whether something that a subscriber supplies may lead to an IP address.
func (s *Service) MayReach(addr netip.Addr) bool { return addr.IsGlobalUnicast() && !addr.IsPrivate() }

type place struct {
	uri     string
	number  call.Number
	address call.Destination
}

func (s *Service) place(uri string) (place, bool) {
	number, ok := s.Number(uri)
	return place{uri: "tel:" + number.String(), number: number}, ok
}

func (place) proceed(c *Call) { c.Answer(call.Instruction{Action: call.Continue}) }

func (s *Service) phones(*Subscriber) []Phone { return nil }
