package sccp

import (
	"container/list"
	"fmt"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

const (
	reassemblyTime = 10 * time.Second
	maxUnfinished  = 1024
	maxSegments    = 16
	maxReassembled = maxSegments * maxShort
)

// A Reassembler joins segmented messages. Each has 10 seconds to arrive, in order, and at most
// 4,080 octets. Of the unfinished ones, the newest 1,024 are kept.
//
// The zero value is ready for use, by one goroutine at a time.
type Reassembler struct {
	// Failed, if set, is given the first segment of a message that is given up, or a later segment
	// that belongs to none. The error wraps a ReturnCause.
	Failed func(opc mtp3.PointCode, segment Message, err error)

	unfinished map[reassemblyKey]*reassembly
	byAge      list.List
}

type reassemblyKey struct {
	opc       mtp3.PointCode
	calling   Address
	reference uint32
}

type reassembly struct {
	key       reassemblyKey
	first     Message
	data      []byte
	remaining uint8
	deadline  time.Time
	place     *list.Element
}

// Add takes a message that came from opc, and reports whether that makes a whole one. A message
// that is not a segment is whole as it is. So is a return, since only one segment comes back.
// Add copies what it keeps.
func (r *Reassembler) Add(now time.Time, opc mtp3.PointCode, m Message) (whole Message, ok bool) {
	if !m.isPart() {
		return m, true
	}
	r.expire(now)
	key := reassemblyKey{opc, m.Calling, m.Segment.Reference}
	u := r.unfinished[key]
	switch {
	case m.Segment.First:
		r.start(now, key, m)
	case u == nil:
		r.report(opc, m, "its first segment is missing", SegmentationFailure)
	case m.Segment.Remaining != u.remaining-1:
		r.giveUp(u, "a segment is out of sequence", SegmentationFailure)
	case len(u.data)+len(m.Data) > maxReassembled:
		r.giveUp(u, fmt.Sprintf("it is longer than %d octets", maxReassembled), CannotReassemble)
	default:
		return r.extend(u, m.Data)
	}
	return Message{}, false
}

// expire gives up the messages whose time has run out.
func (r *Reassembler) expire(now time.Time) {
	for u := r.oldest(); u != nil && !now.Before(u.deadline); u = r.oldest() {
		r.giveUp(u, "the rest did not come in time", SegmentationFailure)
	}
}

func (m *Message) isPart() bool {
	return m.Segmented && !m.Type.IsReturn() && (!m.Segment.First || m.Segment.Remaining > 0)
}

func (r *Reassembler) start(now time.Time, key reassemblyKey, first Message) {
	if u := r.unfinished[key]; u != nil {
		r.giveUp(u, "another message took its reference", SegmentationFailure)
	}
	if len(r.unfinished) == maxUnfinished {
		r.giveUp(r.oldest(), fmt.Sprintf("%d newer ones are unfinished", maxUnfinished), CannotReassemble)
	}
	if r.unfinished == nil {
		r.unfinished = map[reassemblyKey]*reassembly{}
	}
	first.Data, first.Optional = slices.Clone(first.Data), slices.Clone(first.Optional)
	u := &reassembly{key: key, first: first, data: first.Data, remaining: first.Segment.Remaining, deadline: now.Add(reassemblyTime)}
	u.place = r.byAge.PushBack(u)
	r.unfinished[key] = u
}

func (r *Reassembler) extend(u *reassembly, data []byte) (Message, bool) {
	u.data = append(u.data, data...)
	if u.remaining--; u.remaining > 0 {
		return Message{}, false
	}
	r.forget(u)
	whole := u.first
	whole.Data, whole.Class = u.data, whole.Segment.Class
	whole.Segmented, whole.Segment = false, Segment{}
	return whole, true
}

func (r *Reassembler) oldest() *reassembly {
	if front := r.byAge.Front(); front != nil {
		return front.Value.(*reassembly)
	}
	return nil
}

func (r *Reassembler) forget(u *reassembly) {
	delete(r.unfinished, u.key)
	r.byAge.Remove(u.place)
}

func (r *Reassembler) giveUp(u *reassembly, why string, cause ReturnCause) {
	r.forget(u)
	r.report(u.key.opc, u.first, why, cause)
}

func (r *Reassembler) report(opc mtp3.PointCode, m Message, why string, cause ReturnCause) {
	if r.Failed != nil {
		r.Failed(opc, m, fmt.Errorf("SCCP segmented message %d from %v: %s: %w", m.Segment.Reference, m.Calling, why, cause))
	}
}
