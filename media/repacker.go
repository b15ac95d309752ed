package media

import "github.com/pion/rtp"

// A repacker cuts a source's voice into packets of one size, and emits each as soon as it is
// full. After a gap it waits for one more packet, in case two have changed places. What is still
// missing then becomes silence where it is part of a packet, and a gap in the sequence numbers
// where it is all of one, for the far end to conceal.
type repacker struct {
	size  int
	codec Codec

	source position
	next   rtp.Packet // being filled
	early  rtp.Packet // came ahead of its turn, if it has a payload
}

func newRepacker(size int, codec Codec) *repacker {
	return &repacker{size: size, codec: codec, next: rtp.Packet{Payload: make([]byte, 0, size)}}
}

// reset forgets the source, and what there is of its last packet.
func (r *repacker) reset() {
	r.source, r.early.Payload = position{}, r.early.Payload[:0]
}

// add takes a packet. Those that it emits are valid only during the call.
func (r *repacker) add(packet *rtp.Packet, emit func(*rtp.Packet)) {
	order, _ := r.source.place(packet)
	waiting := len(r.early.Payload) > 0
	switch {
	case order == late:
	case order == afterLoss && !waiting:
		r.early.Header, r.early.Payload = packet.Header, append(r.early.Payload, packet.Payload...)
	case !waiting:
		r.take(packet, emit)
	case order != afresh && int16(packet.SequenceNumber-r.early.SequenceNumber) < 0:
		r.take(packet, emit)
		if order, _ := r.source.place(&r.early); order != afterLoss {
			r.takeEarly(emit)
		}
	default:
		r.takeEarly(emit)
		r.add(packet, emit)
	}
}

func (r *repacker) takeEarly(emit func(*rtp.Packet)) {
	r.take(&r.early, emit)
	r.early.Payload = r.early.Payload[:0]
}

func (r *repacker) take(packet *rtp.Packet, emit func(*rtp.Packet)) {
	switch order, missing := r.source.place(packet); order {
	case late:
		return
	case afterLoss:
		r.skip(missing, emit)
	case afresh:
		r.next.SSRC++ // for the numbering to start afresh too
		fallthrough
	case afterPause: // the end of the last talkspurt is too old to send
		r.next.Marker, r.next.Timestamp, r.next.Payload = true, packet.Timestamp, r.next.Payload[:0]
	}
	r.source.advance(packet)
	for rest := packet.Payload; len(rest) > 0; {
		rest = rest[copy(r.extend(len(rest)), rest):]
		r.emitIfFull(emit)
	}
}

// skip passes over samples that were lost.
func (r *repacker) skip(samples int, emit func(*rtp.Packet)) {
	if len(r.next.Payload) > 0 {
		samples -= r.pad(samples, emit)
	}
	whole := samples / r.size
	r.next.SequenceNumber += uint16(whole)
	r.next.Timestamp += uint32(whole * r.size)
	r.pad(samples%r.size, emit)
}

// flush emits what there is of the next packet, filled up with silence.
func (r *repacker) flush(emit func(*rtp.Packet)) {
	if r.source.known && len(r.next.Payload) > 0 {
		r.pad(r.size, emit)
	}
}

// pad adds as many samples of silence as fit, and returns their number.
func (r *repacker) pad(samples int, emit func(*rtp.Packet)) int {
	room := r.extend(samples)
	fillSilence(room, r.codec)
	r.emitIfFull(emit)
	return len(room)
}

// extend lengthens the next packet by as many samples as fit, and returns their place.
func (r *repacker) extend(samples int) []byte {
	filled := len(r.next.Payload)
	r.next.Payload = r.next.Payload[:min(filled+samples, r.size)]
	return r.next.Payload[filled:]
}

func (r *repacker) emitIfFull(emit func(*rtp.Packet)) {
	if len(r.next.Payload) < r.size {
		return
	}
	emit(&r.next)
	r.next.Marker, r.next.Payload = false, r.next.Payload[:0]
	r.next.SequenceNumber++
	r.next.Timestamp += uint32(r.size)
}
