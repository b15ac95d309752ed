package subscriber

import (
	"context"
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service"
)

// An Adviser is a feature that can say what it would do with an incoming call, without one.
type Adviser interface {
	// Advise runs off the loops. It reports false where Incoming would pass.
	Advise(context.Context, *Subscriber, service.Question) (service.Graph, bool, error)
}

// Graph implements service.Grapher. A graph cannot fork, so what would ring together follows in order.
func (s *Service) Graph(ctx context.Context, q service.Question) (service.Graph, error) {
	sub := s.Numbered(q.Called)
	if sub == nil {
		return service.Only(service.Tel(q.Called)), nil
	}
	for _, f := range s.features {
		if a, ok := f.(Adviser); ok {
			if g, decided, err := a.Advise(ctx, sub, q); decided || err != nil {
				return g, err
			}
		}
	}
	var g service.Graph
	for _, uri := range s.inOrder(sub, sub.Rules.ranksFor(call.Setup{Caller: q.Caller, Details: &call.Details{From: q.Address}})) {
		if slices.ContainsFunc(g.Elements, func(e service.Element) bool { return e.ID == uri }) {
			continue
		}
		if last := len(g.Elements) - 1; last >= 0 {
			g.Elements[last].Busy, g.Elements[last].NoAnswer = uri, uri
		}
		g.Elements = append(g.Elements, service.Element{ID: uri})
	}
	return g, nil
}

func (s *Service) inOrder(sub *Subscriber, ranks Ranks) (uris []string) {
	var phones []string
	for _, b := range s.Bindings(sub) {
		phones = append(phones, b.URI)
	}
	if ranks == nil && phones == nil {
		return []string{service.Tel(sub.Number)}
	}
	if ranks == nil {
		return phones
	}
	for _, devices := range sub.Rules.ranked(ranks) {
		for _, d := range devices {
			if d.To == Registered {
				uris = append(uris, phones...)
			} else if to, err := s.place(d.To); err == nil {
				uris = append(uris, to.uri)
			}
		}
	}
	return uris
}
