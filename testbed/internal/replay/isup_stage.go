package replay

import (
	"context"
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// An isupStage hands each ISUP message to the performance that has its circuit.
type isupStage struct {
	stage
	*layout
	byName map[string]*trunk

	// These are under the stage's lock.
	circuits map[home]*performance
	seizures map[home][]*performance // whose IAMs are on their way, in order; nil for nobody's
}

func newISUPStage(ctx context.Context, v *survey, own mtp3.PointCode, o Options) (*isupStage, error) {
	l, err := newLayout(v, own, o)
	if err != nil {
		return nil, err
	}
	s := &isupStage{layout: l, byName: map[string]*trunk{}, circuits: map[home]*performance{}, seizures: map[home][]*performance{}}
	side := ss7Side{bind: s.bindCircuit, isup: s.fromTrunk}
	for _, t := range l.trunks {
		s.byName[t.Name] = t
		if !slices.Contains(side.reaches, t.PointCode) {
			side.reaches = append(side.reaches, t.PointCode)
		}
	}
	return s, s.start(ctx, &l.cfg, side, o)
}

func (s *isupStage) bindCircuit(id call.ID, party call.Party, calling bool) {
	circuit := home{s.byName[party.Name].PointCode, isup.CIC(party.Circuit)}
	if calling {
		s.calls[id] = s.circuits[circuit]
		return
	}
	p := s.calls[id]
	if p != nil && !p.player.(*isupPerformance).claimCircuit(party.Name) {
		p = nil
	}
	s.seizures[circuit] = append(s.seizures[circuit], p)
}

func (s *isupStage) fromTrunk(to mtp3.PointCode, m isup.Message) {
	circuit := home{to, m.CIC}
	s.mu.Lock()
	if waiting := s.seizures[circuit]; m.Type == isup.IAM && len(waiting) > 0 {
		s.circuits[circuit], s.seizures[circuit] = waiting[0], waiting[1:]
	}
	p := s.circuits[circuit]
	taken := p != nil && p.deliver(arrival{isup: m, to: to})
	s.mu.Unlock()
	if taken {
		return
	}
	// Resets, and attempts that the capture has no call for. If the link has failed, the
	// performances will say so.
	if answer, ok := sim.Confirmation(m); ok {
		_ = s.nodes.Send(to, answer)
	} else if m.Type == isup.IAM {
		_ = s.nodes.Send(to, sim.REL(m.CIC, isup.CauseValue(call.NormalUnspecified)))
	}
}

// occupy gives a performance the messages of the circuit on which its call comes in.
func (s *isupStage) occupy(p *isupPerformance) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.circuits[p.circuit], p.claimed = &p.performance, true
}

func (s *isupStage) vacate(p *isupPerformance) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.circuits[p.circuit] == &p.performance {
		delete(s.circuits, p.circuit)
	}
}
