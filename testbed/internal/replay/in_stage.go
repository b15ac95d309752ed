package replay

import (
	"context"
	"maps"
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// An inStage hands each TCAP message to the performance that has its transaction.
//
// Nothing in the gateway's InitialDP says which INVITE led to it, nor the other way round. So calls
// open one at a time, and what belongs to nobody yet belongs to the one that is opening.
type inStage struct {
	stage
	*inLayout
	survey   *inSurvey
	operator bool          // the configuration is the operator's
	door     chan struct{} // has room for one

	// These are under the stage's lock.
	opening      *performance
	transactions map[tcap.TransactionID]*performance
}

func newINStage(ctx context.Context, v *inSurvey, own mtp3.PointCode, o Options) (*inStage, error) {
	s := &inStage{
		inLayout: newINLayout(v, own, o.Config), survey: v, operator: o.Config != nil,
		door: make(chan struct{}, 1), transactions: map[tcap.TransactionID]*performance{},
	}
	reaches := map[mtp3.PointCode]bool{}
	for pc := range v.points {
		reaches[s.neighbour(pc)] = true
	}
	for _, scp := range s.cfg.IN.SCPs {
		reaches[scp.Address.PointCode] = true
	}
	o.ENUM = false
	return s, s.start(ctx, &s.cfg, ss7Side{reaches: slices.Sorted(maps.Keys(reaches)), bind: s.bindDialogue, tcap: s.fromNode}, o)
}

// lacks reports whether a service came too late in the capture to be given a trigger and a route.
func (s *inStage) lacks(key int) bool {
	known := s.survey.services
	return !s.operator && len(known) == maxServices && !slices.ContainsFunc(known, func(v service) bool { return v.key == key })
}

func (s *inStage) bindDialogue(id call.ID, _ call.Party, calling bool) {
	if calling {
		s.calls[id] = s.opening
	}
}

func (s *inStage) fromNode(m sim.TCAP) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := s.transactions[m.DTID]
	if m.Type == tcap.Begin {
		p = s.opening
	}
	if p != nil {
		p.deliver(arrival{tcap: &m})
	}
}

// open waits until no other call is opening.
func (s *inStage) open(p *performance) {
	s.door <- struct{}{}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.opening = p
}

func (s *inStage) opened() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.opening = nil
	<-s.door
}

// assign gives a transaction's messages to a performance, or with nil to none.
func (s *inStage) assign(id tcap.TransactionID, p *performance) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p == nil {
		delete(s.transactions, id)
	} else {
		s.transactions[id] = p
	}
}
