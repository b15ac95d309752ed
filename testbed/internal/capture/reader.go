// Package capture reads the SS7 messages out of a pcap or pcapng file, whatever carried them:
// an MTP2 link, or the SIGTRAN adaptation layers M3UA, M2UA and M2PA over IP.
//
// Each layer has a file, and hands what it carries to the next: frames, link, IP, SCTP or TCP,
// SIGTRAN or MTP2. No checksum is a reason to drop anything, since probes and network cards
// that offload leave them wrong. Every table is bounded, so memory does not grow with the file.
package capture

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// Options override what a Reader would work out from the file.
type Options struct {
	Format  mtp3.Format // 0: work it out
	Variant *isup.Variant
}

// A Message is one message of the capture. Its Data is the caller's to keep.
type Message = observed.Message

// A Carrier is the layer in which a message was found.
type Carrier = observed.Carrier

// The carriers, and the kinds of message.
const (
	M3UA = observed.M3UA
	M2UA = observed.M2UA
	M2PA = observed.M2PA
	MTP2 = observed.MTP2
	MTP3 = observed.MTP3

	Routed     = observed.Routed
	Management = observed.Management
	Malformed  = observed.Malformed
)

// A Reader gives a capture's messages in the order of the file, without retransmissions.
type Reader struct {
	file    *file
	frames  frameSource
	layers  *dissector
	pending []finding
	format  mtp3.Format
	variant isup.Variant
	start   time.Time
	err     error
}

// Open surveys the beginning of a capture, and returns a Reader at its first message.
func Open(path string, o Options) (*Reader, error) {
	if !slices.ContainsFunc(readings[:], o.allow) {
		return nil, fmt.Errorf("no such way to read %s: point codes have 14, 16 or 24 bits, and ISUP is ITU or ANSI", path)
	}
	f, err := openFile(path)
	if err != nil {
		return nil, err
	}
	r, err := newReader(f, o)
	if err != nil {
		f.Close()
		return nil, fmt.Errorf("%s %w", path, err)
	}
	return r, nil
}

func newReader(f *file, o Options) (*Reader, error) {
	r := &Reader{file: f}
	if err := r.rewind(newDissector()); err != nil {
		return nil, err
	}
	r.format, r.variant = r.survey().verdict(o)
	return r, r.rewind(r.layers.secondPass())
}

// Restart goes back to the first message. A pipe could not be opened a second time for that.
func (r *Reader) Restart() error {
	fresh, err := newReader(r.file, Options{Format: r.format, Variant: new(r.variant)})
	if err != nil {
		return fmt.Errorf("the capture %w", err)
	}
	*r = *fresh
	return nil
}

func (r *Reader) rewind(layers *dissector) (err error) {
	r.layers, r.pending, r.err = layers, nil, nil
	r.frames, err = r.file.frames()
	return err
}

// Next returns the next MTP3 message, of any service. It returns io.EOF at the end of the file,
// and also where the file is cut short or corrupt, which Warnings then reports.
func (r *Reader) Next() (Message, error) {
	for {
		if m, err := r.NextAny(); err != nil || m.Kind == Routed {
			return m, err
		}
	}
}

// NextAny is Next for messages of every Kind.
func (r *Reader) NextAny() (Message, error) {
	found, err := r.nextFinding()
	if err != nil {
		return Message{}, err
	}
	m := found.read(r.format)
	if m.Kind == Malformed {
		r.layers.report.note(malformedMessage, m.Frame)
	}
	return m, nil
}

func (r *Reader) nextFinding() (finding, error) {
	for len(r.pending) == 0 {
		if r.err != nil {
			return finding{}, r.err
		}
		r.readFrame()
	}
	found := r.pending[0]
	r.pending = r.pending[1:]
	return found, nil
}

func (r *Reader) readFrame() {
	f, err := r.frames.next()
	switch {
	case err == nil:
		if r.start.IsZero() {
			r.start = f.time
		}
		r.pending = r.layers.dissect(f)
	case errors.Is(err, io.EOF), isDiskError(err):
		r.err = err
	default:
		r.layers.report.stopped, r.err = err, io.EOF
	}
}

// Format returns the point code format in which messages are read.
func (r *Reader) Format() mtp3.Format { return r.format }

// Variant returns the capture's dialect of ISUP.
func (r *Reader) Variant() isup.Variant { return r.variant }

// Start returns the time of the file's first packet.
func (r *Reader) Start() time.Time { return r.start }

// Progress returns how many octets of the file have been read, and its size. Unlike the other
// methods, it may be called while another goroutine reads.
func (r *Reader) Progress() (read, total int64) { return r.file.read.Load(), r.file.size }

// Warnings says what could not be read so far, in a sentence for each kind of trouble.
func (r *Reader) Warnings() []string { return r.layers.report.warnings() }

// Contents says what the packets so far held, such as "852 packets: 839 RTP, 10 SIP, 3 UDP".
func (r *Reader) Contents() string { return r.layers.report.contents() }

// Close lets go of the file.
func (r *Reader) Close() error { return r.file.Close() }
