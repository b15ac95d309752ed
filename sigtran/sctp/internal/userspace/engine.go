package userspace

import (
	"io"
	"net"
	"time"

	"github.com/pion/logging"
	pion "github.com/pion/sctp"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/packet"
)

const (
	pionPort = 5000 // at both ends, always

	// Pion reads packets of up to 8,192 octets. Less the two headers, this is what a chunk may hold.
	maxChunkValue = 8192 - 12 - 4
)

// startEngine starts pion as though the two INITs had been exchanged out of band. They hold no
// parameters: pion refuses ordinary ones such as addresses, and no extension was offered.
func (a *Association) startEngine() (err error) {
	a.pipe = &pipe{association: a, packets: make(chan []byte, 64), progress: make(chan struct{}, 1)}
	init := func(t packet.Terms) []byte { return packet.Offer{Terms: t}.In(packet.Init).Append(nil) }
	a.engine, err = pion.ClientWithOptions(
		pion.WithNetConn(a.pipe),
		pion.WithSNAP(init(a.ours), init(a.theirs.Terms)),
		pion.WithEnableInterleaving(false),
		pion.WithMaxReceiveBufferSize(receiveWindow),
		pion.WithMaxMessageSize(uint32(a.config.MaxMessage)),
		pion.WithRTOMin(float64(a.config.MinRTO.Milliseconds())),
		pion.WithRTOMax(float64(a.config.MaxRTO.Milliseconds())),
		pion.WithLoggerFactory(&logging.DefaultLoggerFactory{Writer: io.Discard, DefaultLogLevel: logging.LogLevelDisabled}),
	)
	if err != nil {
		return err
	}
	a.inbox = &inbox{streams: min(a.ours.Inbound, a.theirs.Outbound), firstTSN: a.theirs.TSN, maxMessage: a.config.MaxMessage}
	a.inbox.queue, err = a.engine.OpenStream(0, 0)
	return err
}

// A pipe is the network as pion sees it.
type pipe struct {
	association *Association
	packets     chan []byte   // for pion, which never waits on its user; when full, the endpoint waits
	progress    chan struct{} // pion has dealt with a packet, which may have freed room to send

	bundle     []packet.Chunk // the next packet for pion, in the endpoint's buffer
	bundleSize int
	out        []byte
}

// add puts a chunk in the next packet for pion, and splits a bundle that would be too large for it.
func (p *pipe) add(c packet.Chunk) {
	size := len(c.Value) + 8 // with room for its header and padding
	if p.bundleSize+size > maxChunkValue {
		p.flush()
	}
	p.bundle = append(p.bundle, c)
	p.bundleSize += size
}

func (p *pipe) flush() {
	if len(p.bundle) == 0 {
		return
	}
	header := packet.Header{Source: pionPort, Destination: pionPort, Tag: p.association.ours.Tag}
	select {
	case p.packets <- packet.Append(make([]byte, 0, 12+p.bundleSize), header, p.bundle...):
	case <-p.association.life.Done():
	}
	p.bundle, p.bundleSize = p.bundle[:0], 0
}

// Read gives pion its next packet, and those that came before the end too.
func (p *pipe) Read(b []byte) (int, error) {
	select {
	case p.progress <- struct{}{}:
	default:
	}
	select {
	case next := <-p.packets:
		return copy(b, next), nil
	case <-p.association.life.Done():
		if len(p.packets) > 0 {
			return copy(b, <-p.packets), nil
		}
		return 0, io.EOF
	}
}

// Write sends a packet of pion's under the association's own header.
func (p *pipe) Write(b []byte) (int, error) {
	a := p.association
	original, err := packet.Parse(b)
	if err != nil {
		return 0, err
	}
	switch first := original.First(); {
	case first.Type == packet.Abort:
		a.violated("it sent a chunk that is not valid")
	case first.Type == packet.Heartbeat:
		// Pion's lack their mandatory parameter, and Linux answers that with an ABORT.
	case a.flight.note(original) > maxUnacknowledged*a.config.MaxRTO:
		a.abort(ErrSilent, packet.Chunk{Type: packet.Abort})
	default:
		p.out = original.AppendUnder(p.out[:0], a.ends.header(a.theirs.Tag))
		a.write(p.out) // after an error pion would close
	}
	return len(b), nil
}

// Close is how pion says that a shutdown is complete.
func (p *pipe) Close() error {
	p.association.end(io.EOF)
	return nil
}

// Pion wants a whole net.Conn, but uses the rest only in calls that we do not make.

func (*pipe) LocalAddr() net.Addr              { return nil }
func (*pipe) RemoteAddr() net.Addr             { return nil }
func (*pipe) SetDeadline(time.Time) error      { return nil }
func (*pipe) SetReadDeadline(time.Time) error  { return nil }
func (*pipe) SetWriteDeadline(time.Time) error { return nil }
