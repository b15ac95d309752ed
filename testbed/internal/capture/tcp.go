package capture

import (
	"bytes"
	"slices"
)

func (d *dissector) tcp(b []byte) {
	const flagSYN = 0x02
	if len(b) < 20 || b[12]>>4 < 5 {
		d.damaged()
		return
	}
	d.ports(b)
	d.holds = "TCP"
	key, seq, payload := path{d.from, d.to}, be.Uint32(b[4:]), after(b, int(b[12]>>4)*4)
	if b[13]&flagSYN != 0 {
		d.streams.remove(key)
		seq++
	}
	if len(payload) == 0 {
		return
	}
	s, known := d.streams.get(key)
	if !known {
		if d.carrierByPort() == "" && !mayBeginSIGTRAN(payload) {
			if looksLikeSIP(payload) {
				d.holds = "SIP"
			}
			return
		}
		s = &tcpStream{top: int64(seq)}
	}
	for _, message := range s.receive(seq, payload) {
		d.sigtran(0, message)
	}
	if s.proven || d.carrierByPort() != "" || s.unread.cost() < maxUnproven {
		d.streams.put(key, s, s.cost())
	} else {
		d.streams.remove(key)
	}
}

// maxUnproven is how much of a stream on an unusual port is held in the hope of a first message.
const maxUnproven = 8 << 10

// A tcpStream is one direction of a connection. It does not wait for a hole to be filled, which
// in a capture may never happen: each message is given out as soon as all of it is there.
type tcpStream struct {
	top     int64  // past the highest octet so far, as a sequence number that does not wrap
	seen    []span // in order
	unread  pieces // received, and not part of a whole message yet
	proven  bool   // it has carried a message
	madeUp  bool   // its sequence numbers stand still
	lastSeq uint32
	last    []byte
}

type span struct{ from, to int64 }

func (s *tcpStream) cost() int { return s.unread.cost() + len(s.last) + 16*len(s.seen) }

// receive returns the messages that a segment completes.
func (s *tcpStream) receive(seq uint32, b []byte) (messages [][]byte) {
	if n := min(len(b), len(s.last)); seq == s.lastSeq && n > 1 && !bytes.Equal(b[:n], s.last[:n]) {
		s.madeUp = true
	}
	s.lastSeq, s.last = seq, append(s.last[:0], b...)

	at := s.top
	if !s.madeUp {
		at += int64(int32(seq - uint32(s.top)))
	}
	segment := span{at, at + int64(len(b))}
	s.top = max(s.top, segment.to)
	for _, fresh := range s.admit(segment) {
		messages = append(messages, s.extract(s.unread.add(fresh.from, b[fresh.from-at:fresh.to-at]))...)
	}
	s.proven = s.proven || len(messages) > 0
	return messages
}

// admit marks a segment as seen, and returns the parts of it that were not before.
func (s *tcpStream) admit(segment span) (fresh []span) {
	joined, next := segment, segment.from
	s.seen = slices.DeleteFunc(s.seen, func(old span) bool {
		if old.to < segment.from || old.from > segment.to {
			return false
		}
		if next < old.from {
			fresh = append(fresh, span{next, old.from})
		}
		next, joined = max(next, old.to), span{min(joined.from, old.from), max(joined.to, old.to)}
		return true
	})
	if next < segment.to {
		fresh = append(fresh, span{next, segment.to})
	}
	place := 0
	for place < len(s.seen) && s.seen[place].from < joined.from {
		place++
	}
	if s.seen = slices.Insert(s.seen, place, joined); len(s.seen) > maxPieces {
		s.seen = slices.Delete(s.seen, 0, 1)
	}
	return fresh
}

// extract takes the whole messages out of a piece. What lies before and after them stays, to be
// completed by other segments.
func (s *tcpStream) extract(index int) (messages [][]byte) {
	p := s.unread[index]
	var rest pieces
	keep := func(from, to int) {
		if from = max(from, to-maxSIGTRAN); from < to {
			rest = append(rest, piece{p.at + int64(from), bytes.Clone(p.data[from:to])})
		}
	}
	taken := 0
	for at := 0; at < len(p.data); {
		size, ok := sigtranSize(p.data[at:])
		switch {
		case ok && at+size <= len(p.data):
			keep(taken, at)
			messages = append(messages, p.data[at:at+size])
			at += size
			taken = at
		case ok && at == taken:
			at = len(p.data) // the rest of this message is still to come
		default:
			at++
		}
	}
	keep(taken, len(p.data))
	s.unread = slices.Replace(s.unread, index, index+1, rest...)
	return messages
}
