package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/tandem-gw/tandem/internal/dialogue"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
)

// A relation is the traffic from one signalling point to another.
type relation struct {
	circuits map[isup.CIC]bool // on which it sent an IAM
	overlap  bool              // it sent a SAM
	network  mtp3.Network
}

type direction struct{ from, to mtp3.PointCode }

// A survey is what must be known of a capture before a gateway can be built for it.
type survey struct {
	format    mtp3.Format
	variant   isup.Variant
	first     mtp3.PointCode // the point that receives the first IAM
	lastFrame int            // that begins a call
	relations map[direction]*relation
	in        inSurvey
}

func takeSurvey(ctx context.Context, r *capture.Reader, progress func()) (*survey, error) {
	s := &survey{format: r.Format(), variant: r.Variant(), relations: map[direction]*relation{}, in: newINSurvey()}
	tracker := dialogue.NewTracker(s.format, s.variant)
	for {
		m, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		progress()
		if m.Service == mtp3.ISUP && m.OPC != m.DPC {
			s.note(m)
		} else if m.Service == mtp3.SCCP && s.in.note(tracker.Add(m)) {
			s.lastFrame = m.Frame
		}
	}
	if len(s.relations) == 0 && s.in.calls == 0 {
		return nil, fmt.Errorf("the capture has no ISUP call to replay, and no InitialDP; it holds %s", strings.Join(append([]string{r.Contents()}, r.Warnings()...), "; "))
	}
	return s, nil
}

func (s *survey) note(raw capture.Message) {
	m, _ := s.variant.Decode(raw.Data) // the type and the circuit are enough
	key := direction{raw.OPC, raw.DPC}
	r := s.relations[key]
	if m.Type == isup.IAM {
		s.lastFrame = raw.Frame
	}
	switch {
	case m.Type == isup.SAM && r != nil:
		r.overlap = true
	case m.Type == isup.IAM && r != nil:
		r.circuits[m.CIC] = true
	case m.Type == isup.IAM:
		if len(s.relations) == 0 {
			s.first = raw.DPC
		}
		s.relations[key] = &relation{circuits: map[isup.CIC]bool{m.CIC: true}, network: raw.Network}
	}
}

// points returns, in order, the points that take part in calls.
func (s *survey) points() []mtp3.PointCode {
	points := maps.Clone(s.in.points)
	for d := range s.relations {
		points[d.from], points[d.to] = true, true
	}
	return slices.Sorted(maps.Keys(points))
}

// neighbours returns, in order, the points that have ISUP calls with one.
func (s *survey) neighbours(own mtp3.PointCode) []mtp3.PointCode {
	return slices.DeleteFunc(s.points(), func(pc mtp3.PointCode) bool {
		return s.relations[direction{pc, own}] == nil && s.relations[direction{own, pc}] == nil
	})
}

// choose returns the point to stand in for: the one asked for, or else the configuration's if the
// capture has it, or else the first to be called, or else the first to be asked.
func (s *survey) choose(o Options) (mtp3.PointCode, error) {
	points := s.points()
	if o.As == "" {
		if o.Config != nil && slices.Contains(points, o.Config.SS7.PointCode) {
			return o.Config.SS7.PointCode, nil
		}
		if len(s.relations) == 0 {
			return s.in.first, nil
		}
		return s.first, nil
	}
	own, err := s.format.Parse(o.As)
	if err != nil {
		return 0, fmt.Errorf("--as: %w", err)
	}
	if !slices.Contains(points, own) {
		return 0, fmt.Errorf("--as: point code %d has no calls in the capture; these have: %d", own, points[:min(len(points), 20)])
	}
	return own, nil
}
