package replay

import (
	"container/list"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/dialogue"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const (
	// maxOpen bounds the dialogues that have yet to end. Beyond it, the oldest is cut off.
	maxOpen = 50000
	// lingering is how many calls may begin while a spent dialogue waits for an End, which with a
	// prearranged end never comes.
	lingering = 2000
	// maxEarly is how many messages are kept in case a probe has put them ahead of their InitialDP.
	maxEarly = 64
	// maxWay bounds the points that are noted on either side of a dialogue.
	maxWay = 8

	badInitialDP = "its InitialDP is malformed"
)

// An inMessage is one of a captured dialogue.
type inMessage struct {
	kind       tcap.MessageType
	components []tcap.Component
	bySwitch   bool
	at         time.Time
}

// An inCall is a dialogue about a call, from its InitialDP on.
type inCall struct {
	entry
	protocol        inap.Protocol
	portion         tcap.DialoguePortion // the switch's request; zero if it made none
	id              tcap.TransactionID   // the switch's
	called, calling sccp.Address
	initial         *inap.InitialDP // nil if it is malformed
	messages        []inMessage
	complete        bool // the capture has its end

	// The points that messages passed on the switch's side, and on the SCP's.
	switchWay, scpWay []mtp3.PointCode

	switchSide dialogue.Side
	number     int // the tracker's
}

func isIN(m dialogue.Message) bool {
	return m.Dialogue != nil && m.Dialogue.Protocol != 0 && !m.SCCP.Type.IsReturn()
}

// initialDPOf reports whether a message begins a call. The operation is nil if it is malformed.
func initialDPOf(m dialogue.Message) (*inap.InitialDP, bool) {
	if !isIN(m) || m.Repeat || m.TCAP.Type != tcap.Begin && m.TCAP.Type != tcap.Continue {
		return nil, false
	}
	for _, c := range m.TCAP.Components {
		if code, ok := dialogue.Code(c); ok && c.Type == tcap.Invoke && code == inap.CodeInitialDP {
			op, _ := sim.OperationOf(m.Dialogue.Protocol, c).(*inap.InitialDP)
			return op, true
		}
	}
	return nil, false
}

func (c *inCall) add(m dialogue.Message) {
	bySwitch := m.Sender == c.switchSide
	near, far := m.OPC, m.DPC
	if !bySwitch {
		near, far = far, near
	}
	c.switchWay, c.scpWay = including(c.switchWay, near), including(c.scpWay, far)
	if !m.Repeat {
		c.protocol = m.Dialogue.Protocol
		c.messages = append(c.messages, inMessage{m.TCAP.Type, m.TCAP.Components, bySwitch, m.Time})
		c.complete = m.TCAP.Type == tcap.End || m.TCAP.Type == tcap.Abort
	}
}

// spent reports whether the SCP's last message let the call go, and it has asked to hear nothing more.
func (c *inCall) spent() (letGo bool) {
	for _, m := range c.messages {
		letGo = false
		for _, component := range m.components {
			if code, ok := dialogue.Code(component); ok && component.Type == tcap.Invoke {
				switch code {
				case inap.CodeRequestReportBCSMEvent, inap.CodeApplyCharging, inap.CodeCallInformationRequest:
					return false
				case inap.CodeConnect, inap.CodeContinue, inap.CodeContinueWithArgument, inap.CodeReleaseCall:
					letGo = true
				default:
				}
			}
		}
	}
	return letGo
}

func including(way []mtp3.PointCode, pc mtp3.PointCode) []mtp3.PointCode {
	if len(way) == maxWay || slices.Contains(way, pc) {
		return way
	}
	return append(way, pc)
}

// askedBy reports whether a point is the switch. One that is on both ways counts as the SCP.
func (c *inCall) askedBy(pc mtp3.PointCode) bool {
	return pc != c.destination && (pc == c.origin || slices.Contains(c.switchWay, pc) && !slices.Contains(c.scpWay, pc))
}

// passes looks for a number where decode does.
func (c *inCall) passes(f capture.Filter) bool {
	if len(f.Circuits) > 0 {
		return false
	}
	d := &dialogue.Dialogue{Protocol: c.protocol}
	return f.Number == "" || slices.ContainsFunc(c.messages, func(m inMessage) bool {
		seen := dialogue.Message{Dialogue: d, TCAP: tcap.Message{Components: m.components}}
		return slices.ContainsFunc(seen.Numbers(), f.MatchNumber)
	})
}

// A dialogueSorter sorts TCAP messages into calls.
type dialogueSorter struct {
	queue   *queue
	tracker *dialogue.Tracker
	open    map[int]*list.Element // by the tracker's number
	oldest  list.List             // of *inCall
	early   []dialogue.Message
	recent  []*inCall // the last to begin, oldest first

	strays int // INAP and CAP messages that belong to no call
}

func newDialogueSorter(r *capture.Reader, q *queue) *dialogueSorter {
	return &dialogueSorter{queue: q, tracker: dialogue.NewTracker(r.Format(), r.Variant()), open: map[int]*list.Element{}}
}

func (s *dialogueSorter) add(raw capture.Message) {
	m := s.tracker.Add(raw)
	if !isIN(m) {
		return
	}
	if e := s.open[m.Dialogue.Number]; e != nil {
		s.extend(e.Value.(*inCall), m)
	} else if op, begins := initialDPOf(m); begins {
		s.begin(m, op)
	} else if !m.Repeat && !m.Dialogue.Begun {
		s.strays++
		s.early = append(s.early[max(0, len(s.early)+1-maxEarly):], m)
	}
}

func (s *dialogueSorter) begin(m dialogue.Message, op *inap.InitialDP) {
	c := &inCall{
		entry: entryOf(m.Message), id: m.TCAP.OTID, called: m.SCCP.Called, calling: m.SCCP.Calling,
		initial: op, switchSide: m.Sender, number: m.Dialogue.Number,
	}
	if m.TCAP.Dialogue.PDU == tcap.AARQ {
		c.portion = m.TCAP.Dialogue
	} else if m.Dialogue.Context != "" {
		c.portion = tcap.DialoguePortion{PDU: tcap.AARQ, Context: m.Dialogue.Context}
	}
	if op == nil {
		c.flaw = badInitialDP
	}
	if len(s.open) == maxOpen {
		s.close(s.oldest.Front().Value.(*inCall))
	}
	s.noteRecent(c)
	s.queue.add(c)
	s.open[c.number] = s.oldest.PushBack(c)
	c.add(m)
	for _, reply := range s.early {
		if reply.Dialogue == m.Dialogue && m.TCAP.Type == tcap.Begin && !c.closed {
			s.strays--
			s.extend(c, reply)
		}
	}
}

// noteRecent closes the dialogue that has had its time to linger, if it is spent.
func (s *dialogueSorter) noteRecent(c *inCall) {
	if s.recent = append(s.recent, c); len(s.recent) > lingering {
		if old := s.recent[0]; !old.closed && old.spent() {
			s.close(old)
		}
		s.recent[0], s.recent = nil, s.recent[1:]
	}
}

// extend cuts a dialogue off at a message that cannot be read, since its course is unknown from there.
func (s *dialogueSorter) extend(c *inCall, m dialogue.Message) {
	if m.TCAPFault == nil {
		c.add(m)
	}
	if m.TCAPFault != nil || c.complete || len(c.messages) == maxMessages {
		s.close(c)
	}
}

func (s *dialogueSorter) close(c *inCall) {
	s.oldest.Remove(s.open[c.number])
	delete(s.open, c.number)
	s.queue.close(c)
}

func (s *dialogueSorter) finish() {
	for s.oldest.Len() > 0 {
		s.close(s.oldest.Front().Value.(*inCall))
	}
}
