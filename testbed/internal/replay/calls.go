package replay

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
)

const (
	// window is how many calls wait behind a long one, so that calls come out in the order in which
	// they began. Beyond it, the long one comes out when it ends.
	window = 20000
	// maxMessages bounds one call.
	maxMessages = 200
)

// The reasons for which a call is not whole.
const (
	cutOff      = "cut off by the end of the capture"
	endMissing  = "its release is missing from the capture"
	lostSeizure = "it lost a dual seizure"
	tooLong     = "it has more than 200 messages"
	badIAM      = "its IAM is malformed"
)

// A message is one of a captured call.
type message struct {
	isup.Message
	from   mtp3.PointCode
	data   []byte
	at     time.Time
	repeat bool // a repetition of the one before from that side, or the same one seen on another link
}

// A capturedCall is what passed on one circuit from an IAM to its release.
type capturedCall struct {
	origin, destination mtp3.PointCode
	frame               int
	messages            []message
	flaw                string // why it cannot be replayed, if it cannot

	closed   bool
	queued   bool
	rival    *capturedCall // the other end's IAM, in a dual seizure
	releases int           // RELs, less RLCs
	cleared  bool          // there has been an RLC
	via      [2]string     // the way of each side's last message
}

func (c *capturedCall) iam() message { return c.messages[0] }

// A circuitKey is the same from both ends.
type circuitKey struct {
	low, high mtp3.PointCode
	cic       isup.CIC
}

func keyOf(m capture.Message, cic isup.CIC) circuitKey {
	return circuitKey{min(m.OPC, m.DPC), max(m.OPC, m.DPC), cic}
}

// An assembler sorts a capture's messages into calls. It goes by their order in the file, since
// timestamps can lie.
type assembler struct {
	reader *capture.Reader
	open   map[circuitKey]*capturedCall
	queue  []*capturedCall // in the order of their IAMs
	ready  []*capturedCall
	ended  bool

	maintenance map[isup.Type]int // outside any call
	strays      int               // call-control messages whose IAM is not in the capture
}

func newAssembler(r *capture.Reader) *assembler {
	return &assembler{reader: r, open: map[circuitKey]*capturedCall{}, maintenance: map[isup.Type]int{}}
}

// next returns io.EOF after the last call.
func (a *assembler) next() (*capturedCall, error) {
	for len(a.ready) == 0 {
		if a.ended {
			return nil, io.EOF
		}
		m, err := a.reader.Next()
		switch {
		case errors.Is(err, io.EOF):
			a.finish()
		case err != nil:
			return nil, err
		case m.Service == mtp3.ISUP:
			a.add(m)
		}
		a.advance()
	}
	c := a.ready[0]
	a.ready = a.ready[1:]
	return c, nil
}

func (a *assembler) advance() {
	for len(a.queue) > 0 && (a.queue[0].closed || len(a.queue) > window) {
		c := a.queue[0]
		a.queue[0], a.queue, c.queued = nil, a.queue[1:], false
		if c.closed {
			a.ready = append(a.ready, c)
		}
	}
}

func (a *assembler) finish() {
	a.ended = true
	for _, c := range slices.SortedFunc(maps.Values(a.open), func(x, y *capturedCall) int { return x.frame - y.frame }) {
		a.close(c, cutOff)
	}
}

// close ends a call. The flaw counts only if the call was not cleared.
func (a *assembler) close(c *capturedCall, flaw string) {
	if c.rival != nil {
		a.close(c.rival, flaw)
	}
	if c.closed = true; !c.cleared && c.flaw == "" {
		c.flaw = flaw
	}
	if !c.queued {
		a.ready = append(a.ready, c)
	}
}

func (a *assembler) add(raw capture.Message) {
	decoded, err := a.reader.Variant().Decode(raw.Data)
	m := message{Message: decoded, from: raw.OPC, data: raw.Data, at: raw.Time}
	key := keyOf(raw, m.CIC)
	c := a.open[key]
	if c != nil {
		m.repeat = c.repeats(m, raw)
	}
	switch {
	case m.Type == isup.GRS || m.Type == isup.RSC:
		a.reset(raw, m)
	case m.Type == isup.IAM && !m.repeat:
		a.begin(key, raw, m, err)
	case c != nil:
		a.extend(key, c, m)
	case m.Type.Maintenance() || m.Type == isup.CFN:
		a.maintenance[m.Type]++
	case m.Type != isup.RLC:
		a.strays++
	}
}

// repeats also notes the way that the message came.
func (c *capturedCall) repeats(m message, raw capture.Message) bool {
	side := 0
	if m.from != c.origin {
		side = 1
	}
	via := raw.From.String() + raw.To.String()
	sameWay := via == c.via[side]
	c.via[side] = via
	for _, earlier := range slices.Backward(c.messages) {
		if earlier.from != m.from {
			continue
		}
		// These come once in a call. Any other can rightly be sent twice.
		once := slices.Contains([]isup.Type{isup.ACM, isup.ANM, isup.CON, isup.REL}, m.Type) || m.Type == isup.IAM && len(c.messages) == 1
		return bytes.Equal(earlier.data, m.data) && (once || !sameWay && !earlier.repeat)
	}
	return false
}

func (a *assembler) begin(key circuitKey, raw capture.Message, iam message, malformed error) {
	c := &capturedCall{origin: raw.OPC, destination: raw.DPC, frame: raw.Frame, queued: true}
	c.repeats(iam, raw)
	c.messages = []message{iam}
	if malformed != nil {
		c.flaw = badIAM
	}
	a.queue = append(a.queue, c)
	switch former := a.open[key]; {
	case former == nil:
	case former.origin != c.origin && len(former.messages) == 1 && former.rival == nil:
		former.rival = c
		return
	default:
		a.close(former, endMissing)
	}
	a.open[key] = c
}

func (a *assembler) extend(key circuitKey, c *capturedCall, m message) {
	if c.rival != nil {
		c = a.settleSeizure(key, c, m)
	}
	if len(c.messages) < maxMessages {
		c.messages = append(c.messages, m)
	} else {
		c.flaw = tooLong
	}
	switch {
	case m.repeat:
	case m.Type == isup.REL:
		c.releases++
	case m.Type == isup.RLC && c.releases > 0:
		c.cleared = true
		if c.releases--; c.releases == 0 {
			delete(a.open, key)
			a.close(c, "")
		}
	}
}

// settleSeizure returns the call that kept the circuit: the one that is answered, or else that of
// the exchange which controls it.
func (a *assembler) settleSeizure(key circuitKey, first *capturedCall, next message) *capturedCall {
	winner, loser := first, first.rival
	first.rival = nil
	keeps := (first.origin > first.destination) == (key.cic%2 == 0)
	if next.Type == isup.ACM || next.Type == isup.ANM || next.Type == isup.CON {
		keeps = next.from == first.destination
	}
	if !keeps {
		winner, loser = loser, winner
	}
	a.close(loser, lostSeizure)
	a.open[key] = winner
	return winner
}

// reset ends the calls on the circuits that it names.
func (a *assembler) reset(raw capture.Message, m message) {
	a.maintenance[m.Type]++
	value, _ := m.Get(isup.ParamRangeAndStatus)
	r, _ := isup.ParseRange(value)
	for i := range max(1, r.Count) {
		key := keyOf(raw, m.CIC+isup.CIC(i))
		if c := a.open[key]; c != nil {
			c.messages, c.cleared = append(c.messages, m), true
			delete(a.open, key)
			a.close(c, lostSeizure)
		}
	}
}
