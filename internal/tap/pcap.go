package tap

import (
	"bufio"
	"io"
	"sync"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

const (
	snapLength = 1 << 18
	// maxData is what fits in one IP packet behind our longest headers.
	maxData = 65535 - 20 - 12 - 16 - 3
	// maxPaths bounds the SCTP sequence numbers kept. Beyond it, every path starts afresh
	// under a new verification tag.
	maxPaths = 4096
)

// A PcapWriter writes messages as a pcap file of raw IP packets: M3UA and M2PA in SCTP, and
// the rest in UDP, whatever transport really carried them. A message is cut at 65,484 octets.
type PcapWriter struct {
	mu      sync.Mutex
	out     *bufio.Writer
	file    *pcapgo.Writer
	packet  gopacket.SerializeBuffer
	sctp    []byte
	senders map[path]*sctpSender
	lastTag uint32
	err     error
}

// NewPcapWriter starts a capture file on w. Nothing is sure to reach w before Flush.
func NewPcapWriter(w io.Writer) *PcapWriter {
	out := bufio.NewWriterSize(w, 64<<10)
	file := pcapgo.NewWriter(out)
	return &PcapWriter{
		out:     out,
		file:    file,
		packet:  gopacket.NewSerializeBuffer(),
		senders: map[path]*sctpSender{},
		err:     file.WriteFileHeader(snapLength, layers.LinkTypeRaw),
	}
}

// Write adds a message; it is a Tap, and safe for concurrent use. After an error it does
// nothing, and Flush reports the error.
func (w *PcapWriter) Write(m Message) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err != nil {
		return
	}
	m.Data = m.Data[:min(len(m.Data), maxData)]
	if w.err = w.wrap(m); w.err != nil {
		return
	}
	packet := w.packet.Bytes()
	w.err = w.file.WritePacket(gopacket.CaptureInfo{Timestamp: m.Time, CaptureLength: len(packet), Length: len(packet)}, packet)
}

// Flush writes out what is buffered, and returns the first error since the file began.
func (w *PcapWriter) Flush() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err == nil {
		w.err = w.out.Flush()
	}
	return w.err
}

// wrap leaves the message's IP packet in w.packet.
func (w *PcapWriter) wrap(m Message) error {
	p := pathOf(m)
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	if over, ok := overSCTP[m.Protocol]; ok {
		w.sctp = w.sender(p).appendPacket(w.sctp[:0], over.ppid, m.Stream, m.Data)
		return gopacket.SerializeLayers(w.packet, options, p.header(layers.IPProtocolSCTP), gopacket.Payload(w.sctp))
	}
	ip := p.header(layers.IPProtocolUDP)
	udp := &layers.UDP{SrcPort: layers.UDPPort(p.from.Port()), DstPort: layers.UDPPort(p.to.Port())}
	if err := udp.SetNetworkLayerForChecksum(ip); err != nil {
		return err
	}
	return gopacket.SerializeLayers(w.packet, options, ip, udp, gopacket.Payload(m.Data))
}

func (w *PcapWriter) sender(p path) *sctpSender {
	if s := w.senders[p]; s != nil {
		return s
	}
	if len(w.senders) == maxPaths {
		clear(w.senders)
	}
	w.lastTag++
	s := &sctpSender{path: p, tag: w.lastTag, ssn: map[uint16]uint16{}}
	w.senders[p] = s
	return s
}

type ipHeader interface {
	gopacket.NetworkLayer
	gopacket.SerializableLayer
}

func (p path) header(protocol layers.IPProtocol) ipHeader {
	const hops = 64
	from, to := p.from.Addr().AsSlice(), p.to.Addr().AsSlice()
	if p.from.Addr().Is4() {
		return &layers.IPv4{Version: 4, TTL: hops, Flags: layers.IPv4DontFragment, Protocol: protocol, SrcIP: from, DstIP: to}
	}
	return &layers.IPv6{Version: 6, HopLimit: hops, NextHeader: protocol, SrcIP: from, DstIP: to}
}
