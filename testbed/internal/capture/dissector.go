package capture

import (
	"bytes"
	"net/netip"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// The budgets of the tables.
const (
	maxPeers      = 1 << 13 // SCTP conversations, or MTP2 links
	maxRemembered = 25_000  // messages among which a retransmission is recognised
	maxHeld       = 2 << 20 // octets of unfinished messages, for each of IP, SCTP and TCP
	entryCost     = 256     // what an entry or a fragment takes beyond its octets
)

// A dissector takes frames apart, and holds what lasts from one frame to the next.
type dissector struct {
	frame    frame
	from, to netip.AddrPort
	holds    content
	found    []finding

	datagrams *table[datagramKey, *datagram]
	fragments *table[fragmentKey, []dataChunk]
	streams   *table[path, *tcpStream]
	chunks    *chunkHistory
	links     *table[linkKey, *mtp2Link]
	units     *table[unitKey, sentUnit]
	report    report
}

// A path is one direction between two endpoints.
type path struct{ from, to netip.AddrPort }

func newDissector() *dissector {
	return &dissector{
		datagrams: newTable[datagramKey, *datagram](maxHeld),
		fragments: newTable[fragmentKey, []dataChunk](maxHeld),
		streams:   newTable[path, *tcpStream](maxHeld),
		chunks:    newChunkHistory(),
		links:     newTable[linkKey, *mtp2Link](maxPeers),
		units:     newTable[unitKey, sentUnit](maxRemembered),
		report:    newReport(),
	}
}

// secondPass returns a dissector that has seen no message, but knows what this one learned
// about the links and associations.
func (d *dissector) secondPass() *dissector {
	next := newDissector()
	next.chunks.conversations, next.chunks.sharedTags = d.chunks.conversations, d.chunks.sharedTags
	next.links = d.links
	for link := range next.links.values {
		link.latest = nil
	}
	return next
}

// dissect returns the messages that a frame completes, in a slice that the next call reuses.
func (d *dissector) dissect(f frame) []finding {
	d.frame, d.found, d.from, d.to = f, d.found[:0], netip.AddrPort{}, netip.AddrPort{}
	d.link(f.data)
	if f.snapped {
		d.report.note(snappedPacket, f.number)
	}
	d.report.count(d.summary(), f.number)
	return d.found
}

// summary names the frame by its first MTP3 message, or else by the last layer that was read.
func (d *dissector) summary() content {
	for _, f := range d.found {
		if f.Kind == Routed {
			return content(f.Service.String())
		}
	}
	return d.holds
}

// A finding is a message whose routing label may be still to be read, since that takes the
// point code format.
type finding struct {
	Message
	labelled bool // Data starts at the service information octet
}

func (f finding) read(format mtp3.Format) Message {
	if !f.labelled {
		return f.Message
	}
	m, err := format.Decode(f.Data)
	if err != nil {
		f.Kind, f.Fault, f.Service = Malformed, err, 0
		return f.Message
	}
	f.Message.Message = m
	return f.Message
}

func (d *dissector) emit(f finding) {
	f.Data = bytes.Clone(f.Data)
	f.Time, f.Frame, f.From, f.To = d.frame.time, d.frame.number, d.from, d.to
	d.found = append(d.found, f)
}

// mtp3 takes a message that starts at its service information octet.
func (d *dissector) mtp3(via Carrier, b []byte) {
	m := mtp3.Message{Data: b}
	if len(b) > 0 {
		m.Service = mtp3.Service(b[0] & 0x0f)
	}
	d.emit(finding{Message{Message: m, Via: via}, true})
}

func (d *dissector) malformed(via Carrier, b []byte, fault error) {
	d.holds = "malformed " + content(via)
	d.emit(finding{Message: Message{Message: mtp3.Message{Data: b}, Via: via, Kind: Malformed, Fault: fault}})
}

// damaged gives up on a frame whose headers, below any SS7, cannot be read.
func (d *dissector) damaged() {
	d.holds = "unreadable"
	if !d.frame.snapped {
		d.report.note(malformedFrame, d.frame.number)
	}
}
