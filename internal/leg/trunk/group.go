package trunk

import (
	"errors"
	"iter"
	"slices"

	"github.com/tandem-gw/tandem/isup"
)

// maxAffected is the most circuits that one message may act on.
const maxAffected = 32

// groupSize is the most circuits that we name in one message.
var groupSize = [...]int{isup.ITU: maxAffected, isup.ANSI: 24}

// A group is the circuits that a message is about. It may span some that we do not have, such as an
// E1's time slot 0.
type group struct {
	first isup.CIC
	count int
}

func groupOf(run []*circuit) group { return group{run[0].cic, len(run)} }

// bare is the range with no status.
func (g group) bare() isup.Param {
	return param(isup.ParamRangeAndStatus, isup.Range{Count: g.count}.Append(nil)...)
}

// marking is the range with the status set for some of its circuits.
func (g group) marking(circuits []*circuit) isup.Param {
	r := isup.Range{Count: g.count, Status: make([]byte, (g.count+7)/8)}
	for _, c := range circuits {
		i := c.cic - g.first
		r.Status[i/8] |= 1 << (i % 8)
	}
	return param(isup.ParamRangeAndStatus, r.Append(nil)...)
}

// runs cuts an ascending list into consecutive circuits of one trunk, few enough for one message.
func (x *Exchange) runs(circuits []*circuit) iter.Seq[[]*circuit] {
	return func(yield func([]*circuit) bool) {
		for rest := circuits; len(rest) > 0; {
			n := 1
			for n < min(len(rest), groupSize[x.Variant]) && rest[n].cic == rest[n-1].cic+1 && rest[n].trunk == rest[0].trunk {
				n++
			}
			if !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

func those(circuits []*circuit, wanted func(*circuit) bool) []*circuit {
	return slices.DeleteFunc(slices.Clone(circuits), func(c *circuit) bool { return !wanted(c) })
}

// A groupMessage has its range looked up.
type groupMessage struct {
	message
	group
	circuits []*circuit // those that we have
	marked   []*circuit // those of them whose status is set
}

// receiveGroup reports false for a message that is not about a group.
func (x *Exchange) receiveGroup(m message) bool {
	if !m.Is(isup.GRS, isup.GRA, isup.CGB, isup.CGU, isup.CGBA, isup.CGUA, isup.CQM, isup.CQR) {
		return false
	}
	g, err := x.readGroup(m)
	switch {
	case err != nil:
		x.malformed(m, err.Error())
	case m.Type == isup.GRS:
		x.groupWasReset(g)
	case m.Type == isup.GRA:
		x.groupResetAnswered(g)
	case m.Type == isup.CQM:
		x.answerQuery(g)
	case m.Type == isup.CQR:
		x.queryAnswered(g)
	default:
		x.groupBlocking(g)
	}
	return true
}

func (x *Exchange) readGroup(m message) (groupMessage, error) {
	r, err := isup.ParseRange(m.Value(isup.ParamRangeAndStatus))
	if err != nil {
		return groupMessage{}, err
	}
	g, marks := groupMessage{message: m, group: group{m.CIC, r.Count}}, 0
	for i := range r.Count {
		c := x.circuits[m.CIC+isup.CIC(i)]
		marked := len(r.Status) > 0 && r.Status[i/8]>>(i%8)&1 == 1
		if marked {
			marks++
		}
		if c != nil {
			g.circuits = append(g.circuits, c)
		}
		if c != nil && marked {
			g.marked = append(g.marked, c)
		}
	}
	switch {
	case r.Count == 1 && !m.Is(isup.CQM, isup.CQR):
		return g, errors.New("the range is 0, which is reserved")
	case marks > maxAffected || r.Count > maxAffected && m.Is(isup.GRS, isup.CQM):
		return g, errors.New("it is for more than 32 circuits")
	}
	return g, nil
}
