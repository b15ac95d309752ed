package trace

import (
	"context"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/tandem-gw/tandem/internal/tap"
)

const (
	maxFollowers = 4
	// pace is how often readers look for news, so that no call has to wake them.
	pace = 50 * time.Millisecond
)

// Follow writes a live capture file until ctx ends or the tracer is closed, and then returns nil. It
// flushes w, if that has a Flush method, after the file's header and then twenty times a second.
//
// With no number, it gives every message from now on. With one, it gives the calls that have it,
// those in progress included, each from its first message.
//
// If w is too slow, messages are lost, and a syslog packet in their place says how many.
func (t *Tracer) Follow(ctx context.Context, w io.Writer, number string) error {
	out := &stream{tracer: t, w: w, file: tap.NewPcapWriter(w)}
	queue, catchUp, err := t.source(number, out)
	if err != nil {
		return err
	}
	leave, err := t.enrol(queue)
	if err != nil {
		return err
	}
	defer leave()
	ticker := time.NewTicker(pace)
	defer ticker.Stop()
	for last := false; ; {
		catchUp()
		if err := out.flush(); err != nil || last {
			return err
		}
		select {
		case <-ticker.C:
		case <-t.open.Done():
			last = true
		case <-ctx.Done():
			return nil
		}
	}
}

// source returns the function that writes a follower's news, and its queue if it needs one.
func (t *Tracer) source(number string, out *stream) (queue *ring, catchUp func(), err error) {
	if number != "" {
		s, err := t.newSelection(number, out)
		return nil, s.catchUp, err
	}
	queue = newRing(queueSize)
	reader := queue.from(0)
	return queue, func() {
		for e := range reader.entries() {
			out.lose(reader.takeLost())
			out.write(e.message)
		}
	}, nil
}

// A selection follows the calls that have a number.
type selection struct {
	tracer     *Tracer
	out        *stream
	filter     *numberFilter
	reader     *cursor
	correlator *correlator
	start      place // the ring's head when it began
}

func (t *Tracer) newSelection(number string, out *stream) (*selection, error) {
	network := t.network.Load()
	filter, err := newNumberFilter(number, network)
	switch {
	case err != nil:
		return nil, err
	case t.ring == nil:
		return nil, ErrOff
	}
	s := &selection{t, out, filter, t.ring.from(0), newCorrelator(network, t.calls.knows), t.ring.head()}
	s.correlator.resume(t.calls.liveCalls(), s.reader.at)
	return s, nil
}

func (s *selection) catchUp() {
	s.correlator.network = s.tracer.network.Load()
	var news []*thread
	for e := range s.reader.entries() {
		if lost := s.reader.takeLost(); lost > 0 {
			s.out.lose(lost)
			s.correlator.missed()
		}
		for _, t := range s.correlator.feed(e) {
			root := t.root()
			root.wanted = root.wanted || !e.isNote && s.filter.matches(e.message, root)
			if root.wanted && (e.at >= s.start || slices.ContainsFunc(root.calls, s.tracer.calls.isLive)) {
				news = append(news, root)
			}
		}
	}
	s.write(news)
}

// write gives out what the threads have gathered since they were last written.
func (s *selection) write(threads []*thread) {
	var (
		places []place
		lost   uint64
	)
	for _, t := range threads {
		root := t.root()
		places, lost = append(places, root.places...), lost+uint64(root.omitted)
		root.places, root.omitted = nil, 0
	}
	for _, at := range inOrder(places) {
		if m, kept := s.tracer.ring.message(at); kept {
			s.out.write(m)
		} else {
			lost++
		}
	}
	s.out.lose(lost)
}

// A stream is a follower's capture file.
type stream struct {
	tracer  *Tracer
	w       io.Writer
	file    *tap.PcapWriter
	flushed bool
	err     error
}

func (s *stream) write(m tap.Message) {
	s.flushed = false
	s.file.Write(s.tracer.masked(m))
}

func (s *stream) flush() error {
	if s.flushed || s.err != nil {
		return s.err
	}
	if s.flushed, s.err = true, s.file.Flush(); s.err != nil {
		return s.err
	}
	switch w := s.w.(type) {
	case interface{ Flush() error }:
		s.err = w.Flush()
	case interface{ Flush() }:
		w.Flush()
	}
	return s.err
}

// lose reports lost messages in a packet that Wireshark shows as a line of text.
func (s *stream) lose(count uint64) {
	if count == 0 || s.flush() != nil {
		return
	}
	const port, localWarning, hops = 514, "<132>", 64
	text := fmt.Sprintf("%standem: up to %d messages were lost here, because this trace was read too slowly", localWarning, count)
	here := net.IPv4(127, 0, 0, 1)
	packet := gopacket.NewSerializeBuffer()
	s.err = gopacket.SerializeLayers(packet, gopacket.SerializeOptions{FixLengths: true},
		&layers.IPv4{Version: 4, TTL: hops, Protocol: layers.IPProtocolUDP, SrcIP: here, DstIP: here},
		&layers.UDP{SrcPort: port, DstPort: port}, gopacket.Payload(text))
	if size := len(packet.Bytes()); s.err == nil {
		s.err = pcapgo.NewWriter(s.w).WritePacket(gopacket.CaptureInfo{Timestamp: time.Now(), CaptureLength: size, Length: size}, packet.Bytes())
	}
	s.flushed = false
}
