package decode

import (
	"maps"
	"slices"

	"github.com/tandem-gw/tandem/internal/dialogue"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
)

// maxHeld bounds the messages held back in case their dialogue turns out to have the number, and
// likewise the segments. Beyond it all are let go, and those dialogues show from the number on.
const maxHeld = 10_000

// A dialogueSelection follows the dialogues that have a filter's number. It may first appear late
// in one, as in a Connect.
type dialogueSelection struct {
	filter   capture.Filter
	matched  map[*dialogue.Dialogue]bool
	earlier  holding[*dialogue.Dialogue]
	segments holding[segmented]
}

// segmented identifies a message that comes in segments.
type segmented struct {
	calling   sccp.Address
	reference uint32
}

func newDialogueSelection(f capture.Filter) *dialogueSelection {
	return &dialogueSelection{filter: f, matched: map[*dialogue.Dialogue]bool{}}
}

func (s *dialogueSelection) admit(m dialogue.Message) []dialogue.Message {
	whole := []dialogue.Message{m}
	if m.SCCP.Segmented {
		key := segmented{m.SCCP.Calling, m.SCCP.Segment.Reference}
		if m.Payload == nil {
			s.segments.hold(key, whole)
			return nil
		}
		whole = append(s.segments.release(key), m)
	}
	d := m.Dialogue
	switch {
	case d == nil || d.IsMAP:
		return nil
	case s.matched[d]:
		return whole
	case slices.ContainsFunc(m.Numbers(), s.hasNumber):
		s.match(d)
		return append(s.earlier.release(d), whole...)
	case d.Ended:
		s.earlier.release(d)
	default:
		s.earlier.hold(d, whole)
	}
	return nil
}

func (s *dialogueSelection) hasNumber(n isup.Number) bool {
	return n.Digits != "" && s.filter.MatchNumber(n)
}

// match makes room by forgetting the dialogues that have ended, and failing that all of them.
func (s *dialogueSelection) match(d *dialogue.Dialogue) {
	if len(s.matched) == maxCalls {
		maps.DeleteFunc(s.matched, func(d *dialogue.Dialogue, _ bool) bool { return d.Ended })
		if len(s.matched) > maxCalls/2 {
			clear(s.matched)
		}
	}
	s.matched[d] = true
}

// A holding has at most maxHeld messages. Its zero value is ready for use.
type holding[K comparable] struct {
	held  map[K][]dialogue.Message
	count int
}

func (h *holding[K]) hold(key K, messages []dialogue.Message) {
	if h.held == nil || h.count+len(messages) > maxHeld {
		*h = holding[K]{held: map[K][]dialogue.Message{}}
	}
	h.held[key] = append(h.held[key], messages...)
	h.count += len(messages)
}

func (h *holding[K]) release(key K) []dialogue.Message {
	messages := h.held[key]
	delete(h.held, key)
	h.count -= len(messages)
	return messages
}
