package sccp

import (
	"bytes"
	"testing"
	"testing/synctest"
	"time"
)

func TestDataOfEverySizeCrossesANarrowbandLink(t *testing.T) {
	for _, c := range codecs {
		for _, called := range []Address{{SSN: ourSSN}, titled(ourTitle, ourSSN)} {
			l := newLab(t, Options{Codec: c})
			for size := 1; size <= 3500; size += 1 + size/300*20 {
				data := counting(size)
				equal(t, l.Send(Unitdata{Called: called, Calling: called, Via: peer, Data: data}), nil)
				for _, m := range l.drain() {
					if field := len(c.Format.Append(nil, m)) - 1; field > maxSignallingField {
						t.Fatalf("%v, %d octets: a signalling field of %d", c, size, field)
					}
					l.hearOctets(m.Data)
				}
				if len(l.delivered) != 1 || !bytes.Equal(l.delivered[0].Data, data) {
					t.Fatalf("%v, %d octets: delivered %v; %v", c, size, l.delivered, l.complaints)
				}
				l.delivered = nil
			}
			equal(t, causeOf(l.Send(Unitdata{Called: called, Via: peer, Data: counting(4000)})), SegmentationFailure)
			l.expectSilence()
		}
	}
}

func TestInterleavedMessagesAreKeptApart(t *testing.T) {
	l := newLab(t, Options{})
	for i, m := range []Message{segment(1, true, 1), segment(2, true, 1), segment(2, false, 0), segment(1, false, 0), segment(3, true, 0)} {
		m.Data = []byte{'a' + byte(i)}
		l.hear(m)
	}
	for i, want := range []string{"bc", "ad", "e"} {
		equal(t, string(l.delivered[i].Data), want)
	}
}

func TestBrokenSequenceReturnsTheFirstSegment(t *testing.T) {
	l := newLab(t, Options{})
	l.hear(segment(1, true, 2))
	l.hear(segment(1, false, 0))
	back := l.expectReturn(XUDTS, SegmentationFailure)
	equal(t, back.Segment.First, true)
	equal(t, string(back.Data), "data")

	long := segment(2, true, 1)
	long.Type, long.Data = LUDT, counting(3000)
	l.hear(long)
	long.Segment = Segment{Reference: 2}
	l.hear(long)
	l.expectReturn(LUDTS, CannotReassemble)
	equal(t, len(l.delivered), 0)
	equal(t, len(l.reassembler.unfinished), 0)
}

func TestUnfinishedMessagesExpire(t *testing.T) {
	inLab(t, func(t *testing.T, l *lab) {
		l.hear(segment(1, true, 1))
		time.Sleep(reassemblyTime / 2)
		l.hear(segment(2, true, 1))
		for reference := range uint32(2) {
			l.expectSilence()
			time.Sleep(reassemblyTime / 2)
			synctest.Wait()
			equal(t, l.expectReturn(XUDTS, SegmentationFailure).Segment.Reference, reference+1)
		}
		l.hear(segment(2, false, 0))
		equal(t, len(l.delivered), 0)
	})
}

func TestOldestUnfinishedMessageMakesRoom(t *testing.T) {
	inLab(t, func(t *testing.T, l *lab) {
		for reference := range uint32(maxUnfinished + 1) {
			l.hear(segment(reference, true, 1))
		}
		equal(t, l.expectReturn(XUDTS, CannotReassemble).Segment.Reference, 0)
		equal(t, len(l.reassembler.unfinished), maxUnfinished)
		l.hear(segment(maxUnfinished, false, 0))
		equal(t, len(l.delivered), 1)
	})
}
