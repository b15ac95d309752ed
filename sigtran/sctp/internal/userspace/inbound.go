package userspace

import (
	"encoding/binary"
	"fmt"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/packet"
)

// verified says whether a chunk came under the right tag. Pion takes any.
func verified(tag packet.Tag, c packet.Chunk, ours, theirs packet.Tag) bool {
	if c.IsReflected() {
		return tag == theirs && theirs != 0
	}
	return tag == ours
}

// handle takes a packet from the peer, on the endpoint's goroutine. Pion gets only the chunks that
// are its business, since one that it does not know makes it discard the whole packet.
func (a *Association) handle(p packet.Packet, from route) {
	defer a.pipe.flush()
	reported := false // one ERROR a packet, or a small packet could draw many
	for c := range p.Chunks() {
		if a.life.Err() != nil || !verified(p.Tag, c, a.ours.Tag, a.theirs.Tag) {
			return
		}
		if from.ends == a.ends {
			a.udpPort.Store(uint32(from.udpPort))
		}
		complaint, proceed := a.handleChunk(c, from)
		if complaint.Type == packet.Error && !reported {
			a.send(complaint)
			reported = true
		}
		if !proceed {
			return
		}
	}
}

// handleChunk returns the ERROR that a chunk calls for, if any, and whether to read the next.
func (a *Association) handleChunk(c packet.Chunk, from route) (complaint packet.Chunk, proceed bool) {
	switch c.Type {
	case packet.Data:
		return a.handleData(c), true
	case packet.Sack, packet.Shutdown, packet.ShutdownAck, packet.ShutdownComplete:
		a.flight.heard.Store(true)
		a.pipe.add(c)
	case packet.Heartbeat:
		a.endpoint.send(from, a.theirs.Tag, packet.Chunk{Type: packet.HeartbeatAck, Value: c.Value})
	case packet.HeartbeatAck:
		a.unanswered.Store(0)
	case packet.Abort:
		a.end(fmt.Errorf("%w: %v", ErrAborted, c.Cause()))
	case packet.Init, packet.InitAck, packet.CookieEcho, packet.CookieAck, packet.Error:
		// The handshake is over, and no error that a peer reports changes what we do.
	default:
		if c.Type.Reportable() {
			complaint = packet.UnrecognisedChunk.In(packet.Error, c.Append(nil))
		}
		return complaint, c.Type.Skippable()
	}
	return complaint, true
}

func (a *Association) handleData(c packet.Chunk) (complaint packet.Chunk) {
	h, ok := c.DataHeader()
	switch {
	case !ok:
		a.violated("DATA without user data")
	case len(c.Value) > maxChunkValue:
		a.violated(fmt.Sprintf("DATA of %d octets, above the %d that we can take", len(c.Value), maxChunkValue))
	case a.inbox.hasRoomFor(h):
		a.pipe.add(a.inbox.relabel(c, h))
		if h.Stream >= a.inbox.streams {
			return packet.InvalidStream.In(packet.Error, binary.BigEndian.AppendUint32(nil, uint32(h.Stream)<<16))
		}
	}
	return complaint
}
