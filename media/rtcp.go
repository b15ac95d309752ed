package media

import (
	cryptorand "crypto/rand"
	"math"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/pion/rtcp"
)

// An RTCPMode says whether a stream has RTCP, and where. The zero value is none.
type RTCPMode uint8

// The places of RTCP.
const (
	RTCPNextPort RTCPMode = iota + 1 // one above RTP's port, at both ends
	RTCPMux                          // RTP's own port, RFC 5761
)

// reportInterval is the least that RFC 3550 allows, and two parties never need more. The
// first report waits all of it, so that a short call opens no second socket.
const reportInterval = 5 * time.Second

// A reporter is the sending end of a port's RTCP, from the first report on.
type reporter struct {
	socket socket // on the next port up, once it is needed
	name   string // our CNAME
	sent   uint64 // packets, at our last report
}

// A reception is what RTCP knows of the far end.
type reception struct {
	latch latch // of the reporter's socket

	// Its stream, as it was at our last report.
	first              uint32
	expected, received uint32

	// Its last sender report.
	senderSSRC, senderTime uint32
	senderArrived          time.Time

	remote Stats
}

// scheduleReports starts or ends RTCP to suit the port's new stream. The caller holds the lock.
func (p *Port) scheduleReports(running bool) {
	switch wanted := p.stream.hasRTCP(); {
	case wanted && !running:
		p.relay.reports.set(p, time.Now().Add(reportInterval))
	case !wanted && running:
		p.relay.reports.cancel(p)
	}
	if r := p.reporter; r != nil && r.socket != nil && p.stream.rtcp != RTCPNextPort {
		r.socket.close()
		r.socket = nil
	}
}

// reportNow puts the next report between half and one and a half intervals away, so that calls do not
// fall into step.
func (p *Port) reportNow(now time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.stream.hasRTCP() {
		return
	}
	p.relay.reports.set(p, now.Add(reportInterval/2+rand.N(reportInterval)))
	if p.reporter == nil {
		p.reporter = &reporter{name: cryptorand.Text()}
	}
	if next, ok := nextPort(p.Local()); ok && p.reporter.socket == nil && p.stream.rtcp == RTCPNextPort {
		p.reporter.socket = p.relay.listenForReports(next, p.receiveReports) // if it is taken, try again next time
	}
	p.sendReport()
}

// sayGoodbye ends RTCP, if it ever began. The caller holds the lock.
func (p *Port) sayGoodbye() {
	if p.stream.hasRTCP() && p.reporter != nil {
		p.sendReport(&rtcp.Goodbye{Sources: []uint32{p.out.ssrc}})
	}
}

func (p *Port) sendReport(more ...rtcp.Packet) {
	r := p.reporter
	socket, to := p.socket, p.remote()
	if p.stream.rtcp == RTCPNextPort {
		next, ok := nextPort(to)
		if !ok || r.socket == nil {
			return
		}
		if socket, to = r.socket, next; p.in != nil {
			to = p.in.reports.latch.or(next)
		}
	}
	compound := []rtcp.Packet{p.report(time.Now()), rtcp.NewCNAMESourceDescription(p.out.ssrc, r.name)}
	datagram, err := rtcp.Marshal(append(compound, more...))
	ok := err == nil
	if ok && p.stream.secure {
		datagram, ok = p.protection.sealReport(datagram)
	}
	if ok {
		socket.send(datagram, to)
	}
}

// report returns a sender report if the port has sent since the last, or else a receiver report.
func (p *Port) report(now time.Time) rtcp.Packet {
	r := p.reporter
	blocks := p.in.describe(now)
	if r.sent == p.sent || p.out.packets == 0 {
		return &rtcp.ReceiverReport{SSRC: p.out.ssrc, Reports: blocks}
	}
	r.sent = p.sent
	return &rtcp.SenderReport{
		SSRC:        p.out.ssrc,
		NTPTime:     ntpTime(now),
		RTPTime:     p.out.timestamp + uint32(samplesIn(now.Sub(p.out.sentAt))),
		PacketCount: p.out.packets,
		OctetCount:  p.out.octets,
		Reports:     blocks,
	}
}

// describe returns a block on the far end's stream, if it has sent since the last report.
func (in *incoming) describe(now time.Time) []rtcp.ReceptionReport {
	if in == nil {
		return nil
	}
	r := &in.reports
	if r.first != in.first || r.received > in.received {
		r.first, r.expected, r.received = in.first, 0, 0
	}
	expected, received := in.expected()-r.expected, in.received-r.received
	if received == 0 {
		return nil
	}
	r.expected, r.received = in.expected(), in.received
	block := rtcp.ReceptionReport{
		SSRC:               in.ssrc,
		TotalLost:          uint32(min(in.lost(), maxReportedLoss)),
		LastSequenceNumber: in.highest,
		Jitter:             uint32(samplesIn(in.jitter)),
	}
	if expected > received {
		block.FractionLost = uint8(uint64(expected-received) << 8 / uint64(expected))
	}
	if r.senderSSRC == in.ssrc && !r.senderArrived.IsZero() {
		block.LastSenderReport, block.Delay = r.senderTime, uint32(now.Sub(r.senderArrived).Seconds()*shortUnits)
	}
	return []rtcp.ReceptionReport{block}
}

// receiveReports takes a datagram from the next port up. It must come from the IP address that
// the port sends to.
func (p *Port) receiveReports(_ *workspace, datagram []byte, from netip.AddrPort) {
	now := time.Now()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.expectInput()
	r := &p.in.reports
	if !p.stream.hasRTCP() || from.Addr() != p.remote().Addr() || !r.latch.yields(from, now, 2*reportInterval) {
		return
	}
	if p.readReports(datagram, now) && p.stream.latches() {
		r.latch = latch{from, now}
	}
}

// readReports reports whether a datagram was valid RTCP. The caller holds the lock.
func (p *Port) readReports(datagram []byte, now time.Time) bool {
	ok := looksLikeRTCP(datagram)
	if ok && p.stream.secure {
		datagram, ok = p.protection.openReport(datagram)
	}
	if !ok {
		return false
	}
	if !p.in.reports.read(datagram, p.out.ssrc, now) {
		return false
	}
	p.in.lastHeard = now
	return true
}

// read parses only the reports of a compound packet, so that an extension which the library
// finds fault with costs nothing.
func (r *reception) read(compound []byte, ourSSRC uint32, now time.Time) (found bool) {
	var header rtcp.Header
	for header.Unmarshal(compound) == nil {
		size := 4 * (int(header.Length) + 1)
		if size > len(compound) {
			break
		}
		var (
			sender   rtcp.SenderReport
			receiver rtcp.ReceiverReport
		)
		switch packet := compound[:size]; {
		case header.Type == rtcp.TypeSenderReport && sender.Unmarshal(packet) == nil:
			r.senderSSRC, r.senderTime, r.senderArrived = sender.SSRC, shortTime(sender.NTPTime), now
			r.readBlocks(sender.Reports, ourSSRC, now)
			found = true
		case header.Type == rtcp.TypeReceiverReport && receiver.Unmarshal(packet) == nil:
			r.readBlocks(receiver.Reports, ourSSRC, now)
			found = true
		}
		compound = compound[size:]
	}
	return found
}

func (r *reception) readBlocks(blocks []rtcp.ReceptionReport, ourSSRC uint32, now time.Time) {
	for _, block := range blocks {
		if block.SSRC != ourSSRC {
			continue
		}
		r.remote.Reported, r.remote.RemoteLost = true, 0
		if block.TotalLost <= maxReportedLoss {
			r.remote.RemoteLost = uint64(block.TotalLost)
		}
		r.remote.RemoteJitter = time.Duration(block.Jitter) * sampleTime
		trip := int32(shortTime(ntpTime(now)) - block.LastSenderReport - block.Delay)
		if block.LastSenderReport != 0 && trip >= 0 {
			r.remote.RoundTrip = time.Duration(trip) * time.Second / shortUnits
		}
	}
}

const (
	maxReportedLoss = 1<<23 - 1 // the field is signed: duplicates take it below zero
	shortUnits      = 1 << 16   // of a short time, in a second
)

// ntpTime returns the seconds since 1900, with 32 bits after the point.
func ntpTime(t time.Time) uint64 {
	const secondsTo1970 = 2208988800
	return uint64(t.Unix()+secondsTo1970)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second)
}

func shortTime(ntp uint64) uint32 { return uint32(ntp >> 16) }

func nextPort(a netip.AddrPort) (netip.AddrPort, bool) {
	return netip.AddrPortFrom(a.Addr(), a.Port()+1), a.Port() < math.MaxUint16
}
