package replay

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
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

// An isupCall is what passed on one circuit from an IAM to its release.
type isupCall struct {
	entry
	messages []message

	rival    *isupCall // the other end's IAM, in a dual seizure
	releases int       // RELs, less RLCs
	cleared  bool      // there has been an RLC
	via      [2]string // the way of each side's last message
}

func (c *isupCall) iam() message { return c.messages[0] }

// called returns the number with the digits that followed the IAM.
func (c *isupCall) called() isup.Number {
	number := sim.NumberOf(c.iam().Message, isup.ParamCalledPartyNumber)
	for _, m := range c.messages {
		if value, ok := m.Get(isup.ParamSubsequentNumber); ok && !m.repeat {
			more, _ := isup.ParseSubsequentNumber(value)
			number.Digits += more.Digits
		}
	}
	return number
}

func (c *isupCall) calling() isup.Number {
	return sim.NumberOf(c.iam().Message, isup.ParamCallingPartyNumber)
}

func (c *isupCall) passes(f capture.Filter) bool {
	return f.MatchCircuit(c.iam().CIC) && (f.MatchNumber(c.called()) || f.MatchNumber(c.calling()))
}

// A circuitKey is the same from both ends.
type circuitKey struct {
	low, high mtp3.PointCode
	cic       isup.CIC
}

func keyOf(m capture.Message, cic isup.CIC) circuitKey {
	return circuitKey{min(m.OPC, m.DPC), max(m.OPC, m.DPC), cic}
}

// A circuitSorter sorts ISUP messages into calls.
type circuitSorter struct {
	queue   *queue
	variant isup.Variant
	open    map[circuitKey]*isupCall

	maintenance map[isup.Type]int // outside any call
	strays      int               // call-control messages whose IAM is not in the capture
}

func (s *circuitSorter) finish() {
	for _, c := range slices.SortedFunc(maps.Values(s.open), func(x, y *isupCall) int { return x.frame - y.frame }) {
		s.close(c, cutOff)
	}
}

// close ends a call. The flaw counts only if the call was not cleared.
func (s *circuitSorter) close(c *isupCall, flaw string) {
	if c.rival != nil {
		s.close(c.rival, flaw)
	}
	if !c.cleared && c.flaw == "" {
		c.flaw = flaw
	}
	s.queue.close(c)
}

func (s *circuitSorter) add(raw capture.Message) {
	decoded, err := s.variant.Decode(raw.Data)
	m := message{Message: decoded, from: raw.OPC, data: raw.Data, at: raw.Time}
	key := keyOf(raw, m.CIC)
	c := s.open[key]
	if c != nil {
		m.repeat = c.repeats(m, raw)
	}
	switch {
	case m.Type == isup.GRS || m.Type == isup.RSC:
		s.reset(raw, m)
	case m.Type == isup.IAM && !m.repeat:
		s.begin(key, raw, m, err)
	case c != nil:
		s.extend(key, c, m)
	case m.Type.Maintenance() || m.Type == isup.CFN:
		s.maintenance[m.Type]++
	case m.Type != isup.RLC:
		s.strays++
	}
}

// repeats also notes the way that the message came.
func (c *isupCall) repeats(m message, raw capture.Message) bool {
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

func (s *circuitSorter) begin(key circuitKey, raw capture.Message, iam message, malformed error) {
	c := &isupCall{entry: entryOf(raw)}
	c.repeats(iam, raw)
	c.messages = []message{iam}
	if malformed != nil {
		c.flaw = badIAM
	}
	s.queue.add(c)
	switch former := s.open[key]; {
	case former == nil:
	case former.origin != c.origin && len(former.messages) == 1 && former.rival == nil:
		former.rival = c
		return
	default:
		s.close(former, endMissing)
	}
	s.open[key] = c
}

func (s *circuitSorter) extend(key circuitKey, c *isupCall, m message) {
	if c.rival != nil {
		c = s.settleSeizure(key, c, m)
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
			delete(s.open, key)
			s.close(c, "")
		}
	}
}

// settleSeizure returns the call that kept the circuit: the one that is answered, or else that of
// the exchange which controls it.
func (s *circuitSorter) settleSeizure(key circuitKey, first *isupCall, next message) *isupCall {
	winner, loser := first, first.rival
	first.rival = nil
	keeps := (first.origin > first.destination) == (key.cic%2 == 0)
	if next.Type == isup.ACM || next.Type == isup.ANM || next.Type == isup.CON {
		keeps = next.from == first.destination
	}
	if !keeps {
		winner, loser = loser, winner
	}
	s.close(loser, lostSeizure)
	s.open[key] = winner
	return winner
}

// reset ends the calls on the circuits that it names.
func (s *circuitSorter) reset(raw capture.Message, m message) {
	s.maintenance[m.Type]++
	value, _ := m.Get(isup.ParamRangeAndStatus)
	r, _ := isup.ParseRange(value)
	for i := range max(1, r.Count) {
		key := keyOf(raw, m.CIC+isup.CIC(i))
		if c := s.open[key]; c != nil {
			c.messages, c.cleared = append(c.messages, m), true
			delete(s.open, key)
			s.close(c, lostSeizure)
		}
	}
}
