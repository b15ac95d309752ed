package m3ua

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// The peers in these tests build their octets here, and share no code with the codec.

func wire(k kind, parameters ...[]byte) []byte {
	body := slices.Concat(parameters...)
	return slices.Concat([]byte{1, 0, byte(k >> 8), byte(k)}, words(uint32(8+len(body))), body)
}

func tlv(tag uint16, value []byte) []byte {
	return slices.Concat(words(uint32(tag)<<16|uint32(4+len(value))), value, make([]byte, -len(value)&3))
}

func words(values ...uint32) (b []byte) {
	for _, v := range values {
		b = binary.BigEndian.AppendUint32(b, v)
	}
	return b
}

func rc(contexts ...uint32) []byte    { return tlv(0x0006, words(contexts...)) }
func na(appearance uint32) []byte     { return tlv(0x0200, words(appearance)) }
func points(entries ...uint32) []byte { return tlv(0x0012, words(entries...)) }
func news(class, info uint32) []byte  { return tlv(0x000d, words(class<<16|info)) }
func because(c uint32) []byte         { return tlv(0x000c, words(c)) }

var (
	nowInactive = news(1, 2)
	nowActive   = news(1, 3)
	nowPending  = news(1, 4)
)

// label is the Protocol Data of national ISUP.
func label(opc, dpc uint32, sls uint8, text string) []byte {
	return tlv(0x0210, slices.Concat(words(opc, dpc), []byte{5, 2, 0, sls}, []byte(text)))
}

// isupTo is a message from the link under test, which is point code 2.
func isupTo(dpc mtp3.PointCode, sls uint8, text string) mtp3.Message {
	return mtp3.Message{OPC: 2, DPC: dpc, Service: mtp3.ISUP, Network: mtp3.National, SLS: sls, Data: []byte(text)}
}

// A pipeEnd is one end of an association in memory.
type pipeEnd struct {
	in, out        chan sctp.Message
	closed, hungUp chan struct{}
	once           sync.Once
	streams        int
}

func pipe(streams int) (a, b *pipeEnd) {
	const capacity = 256
	a = &pipeEnd{in: make(chan sctp.Message, capacity), out: make(chan sctp.Message, capacity), streams: streams}
	a.closed, a.hungUp = make(chan struct{}), make(chan struct{})
	return a, &pipeEnd{in: a.out, out: a.in, closed: a.hungUp, hungUp: a.closed, streams: streams}
}

func (p *pipeEnd) Send(batch []sctp.Message) error {
	for _, m := range batch {
		select {
		case p.out <- sctp.Message{Stream: m.Stream, Data: bytes.Clone(m.Data)}:
		case <-p.closed:
			return net.ErrClosed
		}
	}
	return nil
}

func (p *pipeEnd) Receive() (sctp.Message, error) {
	select {
	case m := <-p.in:
		return m, nil
	case <-p.closed:
		return sctp.Message{}, net.ErrClosed
	case <-p.hungUp:
		if len(p.in) > 0 {
			return <-p.in, nil
		}
		return sctp.Message{}, io.EOF
	}
}

func (p *pipeEnd) Streams() int             { return p.streams }
func (*pipeEnd) LocalAddr() netip.AddrPort  { return netip.MustParseAddrPort("192.0.2.1:2905") }
func (*pipeEnd) RemoteAddr() netip.AddrPort { return netip.MustParseAddrPort("192.0.2.2:2905") }
func (p *pipeEnd) Close() error {
	p.once.Do(func() { close(p.closed) })
	return nil
}

// A lab is a link under test, which reaches point code 1 unless told otherwise, and a diary of
// what its user has heard.
type lab struct {
	*Link
	t       *testing.T
	streams int
	offered chan sctp.Conn
	closed  chan struct{} // as a listener
	cancel  context.CancelFunc
	stopped chan struct{}

	mu        sync.Mutex
	diary     []string
	malformed []error
}

func newLab(t *testing.T, o Options) *lab {
	l := &lab{t: t, streams: 1, offered: make(chan sctp.Conn), closed: make(chan struct{}), stopped: make(chan struct{})}
	o.PointCode = 2
	if o.Reaches == nil {
		o.Reaches = []mtp3.PointCode{1}
	}
	onMessage := o.OnMessage
	o.OnMessage = func(m mtp3.Message) {
		l.note("%s from %d", m.Data, m.OPC)
		if onMessage != nil {
			onMessage(m)
		}
	}
	o.OnActive = func(active bool) { l.note("link %s", upOrDown(active)) }
	o.OnReach = func(pc mtp3.PointCode, reachable bool) { l.note("%d %s", pc, upOrDown(reachable)) }
	o.OnMalformed = func(err error) {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.malformed = append(l.malformed, err)
	}
	l.Link = NewLink(o)
	return l
}

func upOrDown(up bool) string {
	if up {
		return "up"
	}
	return "down"
}

func (l *lab) note(format string, args ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.diary = append(l.diary, fmt.Sprintf(format, args...))
}

// heard checks everything that the user has been told since it was last called.
func (l *lab) heard(want ...string) {
	l.t.Helper()
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	if !slices.Equal(l.diary, want) {
		l.t.Fatalf("the user heard %q, want %q", l.diary, want)
	}
	l.diary = nil
}

func (l *lab) refusals() []error {
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.malformed
}

func (l *lab) start(run func(context.Context)) *lab {
	ctx, cancel := context.WithCancel(context.Background())
	l.cancel = cancel
	go func() {
		defer close(l.stopped)
		run(ctx)
	}()
	l.t.Cleanup(l.stop)
	return l
}

func (l *lab) stop() {
	l.cancel()
	<-l.stopped
}

func (l *lab) connect() *lab {
	return l.start(func(ctx context.Context) {
		l.Connect(ctx, func(ctx context.Context) (sctp.Conn, error) {
			select {
			case conn := <-l.offered:
				return conn, nil
			case <-ctx.Done():
				return nil, ctx.Err()
			}
		})
	})
}

func (l *lab) serve() *lab { return l.start(func(ctx context.Context) { l.Serve(ctx, l) }) }

func (l *lab) Accept() (sctp.Conn, error) {
	select {
	case conn := <-l.offered:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (*lab) Addr() netip.AddrPort { return netip.AddrPort{} }
func (l *lab) Close() error {
	close(l.closed)
	return nil
}

func (l *lab) mustSend(m mtp3.Message) {
	l.t.Helper()
	synctest.Wait()
	if err := l.Send(m); err != nil {
		l.t.Fatal(err)
	}
}

// A peer is the far end of an association, played by the test.
type peer struct {
	*pipeEnd
	t *testing.T
}

func (l *lab) newPeer() *peer {
	near, far := pipe(l.streams)
	l.offered <- near
	return &peer{far, l.t}
}

// activeSG plays the gateway of an ASP with routing context 1, until the link is active.
func (l *lab) activeSG() *peer {
	l.t.Helper()
	return l.newPeer().expect(aspup).send(aspupAck).expect(aspac, rc(1)).send(aspacAck, rc(1))
}

// activeASP plays the server of an SG with routing context 1, until the link is active.
func (l *lab) activeASP() *peer {
	l.t.Helper()
	p := l.newPeer().send(aspup).expect(aspupAck).expect(ntfy, nowInactive, rc(1))
	return p.send(aspac, rc(1)).expect(aspacAck, rc(1)).expect(ntfy, nowActive, rc(1)).expect(dava, rc(1), points(2))
}

func (p *peer) send(k kind, parameters ...[]byte) *peer { return p.sendOn(0, wire(k, parameters...)) }

func (p *peer) sendOn(stream uint16, octets []byte) *peer {
	p.out <- sctp.Message{Stream: stream, Data: octets}
	synctest.Wait()
	return p
}

// next returns a message that has already been sent.
func (p *peer) next() sctp.Message {
	p.t.Helper()
	synctest.Wait()
	if len(p.in) == 0 {
		p.t.Fatal("nothing was sent")
	}
	return <-p.in
}

func (p *peer) expect(k kind, parameters ...[]byte) *peer {
	p.t.Helper()
	return p.expectOn(0, wire(k, parameters...))
}

func (p *peer) expectOn(stream uint16, want []byte) *peer {
	p.t.Helper()
	if got := p.next(); got.Stream != stream || !bytes.Equal(got.Data, want) {
		p.t.Fatalf("got  % x on stream %d\nwant % x on stream %d", got.Data, got.Stream, want, stream)
	}
	return p
}

// expectRefusal checks the ERR for a message, which quotes the given parameters.
func (p *peer) expectRefusal(offending []byte, reason uint32, quoted ...[]byte) *peer {
	p.t.Helper()
	return p.expect(errMsg, because(reason), slices.Concat(quoted...), tlv(0x0007, offending[:min(len(offending), 40)]))
}

// quiet checks that nothing is sent in the next d, short of its very end.
func (p *peer) quiet(d time.Duration) *peer {
	p.t.Helper()
	time.Sleep(d - 1)
	synctest.Wait()
	if len(p.in) > 0 {
		p.t.Fatalf("got % x, want nothing", (<-p.in).Data)
	}
	time.Sleep(time.Nanosecond)
	return p
}

func (p *peer) dropped() bool {
	synctest.Wait()
	select {
	case <-p.hungUp:
		return true
	default:
		return false
	}
}

// virtual runs a subtest in virtual time.
func virtual(t *testing.T, name string, f func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { synctest.Test(t, f) })
}

func context1(role Role) Options { return Options{Role: role, RoutingContext: new(uint32(1))} }
