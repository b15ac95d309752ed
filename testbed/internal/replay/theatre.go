package replay

import (
	"context"
	"fmt"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A theatre has the stages that a capture needs. ISUP calls and dialogues each get a gateway of their
// own: the one keeps the capture's variant and point codes, and the other must do without them.
type theatre struct {
	own   mtp3.PointCode // that Tandem stands in for
	isup  *isupStage     // nil if that has no such calls
	in    *inStage       // likewise
	notes []string
}

func openTheatre(ctx context.Context, s *survey, o Options) (*theatre, error) {
	own, err := s.choose(o)
	if err != nil {
		return nil, err
	}
	t := &theatre{own: own}
	if len(s.neighbours(own)) > 0 {
		if t.isup, err = newISUPStage(ctx, s, own, o); err != nil {
			return nil, err
		}
		t.notes = t.isup.notes
	}
	if s.in.points[own] {
		in, err := newINStage(ctx, &s.in, own, o)
		if err != nil {
			t.close()
			return nil, err
		}
		t.in = in
	}
	return t, nil
}

// elsewhere is the reason to skip a call in which our point has no part.
func (t *theatre) elsewhere() string {
	return fmt.Sprintf("it is not between point code %d and another", t.own)
}

func (t *theatre) close() {
	if t.isup != nil {
		t.isup.close()
	}
	if t.in != nil {
		t.in.close()
	}
}
