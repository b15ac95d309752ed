package capture

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"time"
)

const (
	// longUnit is the length indicator of every basic signal unit with 63 octets or more.
	longUnit = 63
	fcsSize  = 2
	// mtp2Window is how long a unit may stay unacknowledged before its link fails, with a margin.
	mtp2Window = 6 * time.Second
)

// A layout is one way to read a link's signal units. The file does not say which.
//
//	basic     BSN, BIB | FSN, FIB | LI, 6 bits | contents | FCS, if captured
//	extended  the same in two octets each, with sequence numbers of 12 bits and an LI of 9
type layout struct {
	extended bool
	fcs      int
}

var layouts = [...]layout{{false, 0}, {false, fcsSize}, {true, 0}, {true, fcsSize}}

// A signalUnit is a frame as one layout reads it.
type signalUnit struct {
	fsn, modulus int
	length       int  // from the length indicator
	orMore       bool // the indicator is at its limit
	rest         []byte
}

func (l layout) read(b []byte) (signalUnit, bool) {
	switch le := binary.LittleEndian; {
	case !l.extended && len(b) >= 3:
		length := int(b[2] & longUnit)
		return signalUnit{int(b[1] & 0x7f), 1 << 7, length, length == longUnit, b[3:]}, true
	case l.extended && len(b) >= 6:
		return signalUnit{int(le.Uint16(b[2:]) & 0xfff), 1 << 12, int(le.Uint16(b[4:]) & 0x1ff), false, b[6:]}, true
	}
	return signalUnit{}, false
}

// support says how well a frame fits the layout.
func (l layout) support(b []byte) int {
	u, ok := l.read(b)
	size := len(u.rest) - l.fcs
	switch {
	case !ok, size < u.length, size > u.length && !u.orMore:
		return 0
	case !u.orMore, l.fcs > 0 && endsWithFCS(b):
		return 2
	}
	return 1
}

// endsWithFCS checks HDLC's CRC-16, which leaves a constant when run over a frame and its FCS.
func endsWithFCS(b []byte) bool {
	const polynomial, residue = 0x8408, 0xf0b8
	crc := uint16(0xffff)
	for _, octet := range b {
		crc ^= uint16(octet)
		for range 8 {
			crc = crc>>1 ^ crc&1*polynomial
		}
	}
	return crc == residue
}

// A linkKey tells a capture's links apart, and their directions where the file does.
type linkKey struct {
	port   int
	number uint16
	sent   bool
}

// An mtp2Link is what the frames of one link have shown.
type mtp2Link struct {
	support  [len(layouts)]int
	count    int   // of new messages
	latest   []int // the FSNs of the last few, oldest first
	numbered bool  // an FSN has followed on from another
	madeUp   bool
}

// learn judges the link's numbering by a new message. An FSN may come twice in a short time, when
// both directions share an interface; three times, and it is made up.
func (k *mtp2Link) learn(u signalUnit) {
	const few = 32
	uses := 1
	for _, fsn := range k.latest {
		k.numbered = k.numbered || (fsn+1)%u.modulus == u.fsn
		if fsn == u.fsn {
			uses++
		}
	}
	k.madeUp = k.madeUp || uses > 2
	k.latest = append(k.latest[max(0, len(k.latest)-few):], u.fsn)
}

// restart starts the sequence numbers again, as alignment does.
func (k *mtp2Link) restart(modulus int) { k.count, k.latest = k.count+modulus, nil }

func (k *mtp2Link) bestLayout(b []byte) layout {
	best := 0
	for i, l := range layouts {
		if k.support[i] += l.support(b); k.support[i] > k.support[best] {
			best = i
		}
	}
	return layouts[best]
}

// mtp2WithPseudoHeader takes: sent | Annex A in use | link number, 2 octets | signal unit.
func (d *dissector) mtp2WithPseudoHeader(b []byte) {
	if len(b) < 4 {
		d.damaged()
		return
	}
	d.mtp2(linkKey{d.frame.port, be.Uint16(b[2:]), b[0] != 0}, b[4:])
}

func (d *dissector) mtp2(key linkKey, b []byte) {
	link := obtain(d.links, key)
	l := link.bestLayout(b)
	u, ok := l.read(b)
	switch {
	case !ok:
		d.damaged()
	case u.length == 0:
		d.holds = "MTP2 fill-in"
	case u.length <= 2:
		d.holds = "MTP2 link status"
		if isAlignment(u.rest) {
			link.restart(u.modulus)
		}
	case u.length > len(u.rest), u.orMore && d.frame.snapped:
		d.malformed(MTP2, b, fmt.Errorf("signal unit cut off after %d octets", len(b)))
	default:
		message := u.rest[:u.length]
		if u.orMore {
			message = u.rest[:max(len(u.rest)-l.fcs, longUnit)]
		}
		if d.isRepeated(link, u, message) {
			d.holds = "MTP2 retransmission"
			return
		}
		d.mtp3(MTP2, message)
	}
}

// isAlignment reports whether a status is one of O, N, E and OS, rather than outage or busy.
func isAlignment(status []byte) bool { return len(status) > 0 && status[0]&7 <= 3 }

type unitKey struct {
	link    *mtp2Link
	fsn     int
	message uint32 // a checksum
}

type sentUnit struct {
	at    time.Time
	count int // the link's, when it was first sent
}

// isRepeated records a message, and reports whether the link has sent it with the same FSN too
// recently for the numbers to have come round. Nothing is a repeat where FSNs are made up.
func (d *dissector) isRepeated(link *mtp2Link, u signalUnit, message []byte) bool {
	key := unitKey{link, u.fsn, crc32.ChecksumIEEE(message)}
	before, ok := d.units.get(key)
	if ok && link.count-before.count < u.modulus-1 && d.frame.time.Sub(before.at).Abs() <= mtp2Window {
		return link.numbered && !link.madeUp
	}
	link.learn(u)
	link.count++
	d.units.put(key, sentUnit{d.frame.time, link.count}, 1)
	return false
}
