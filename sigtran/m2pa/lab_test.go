package m2pa

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A pipeEnd is one end of an association in memory.
type pipeEnd struct {
	in, out chan parcel
	delay   time.Duration
	mute    atomic.Bool // what it sends is lost
	life    context.Context
	end     context.CancelFunc
}

type parcel struct {
	sctp.Message
	arrives time.Time
}

func pipe(delay time.Duration) (a, b *pipeEnd) {
	life, end := context.WithCancel(context.Background())
	there, back := make(chan parcel, 1<<13), make(chan parcel, 1<<13)
	return &pipeEnd{in: back, out: there, delay: delay, life: life, end: end}, &pipeEnd{in: there, out: back, delay: delay, life: life, end: end}
}

func (p *pipeEnd) Send(batch []sctp.Message) error {
	for _, m := range batch {
		if p.mute.Load() {
			continue
		}
		select {
		case p.out <- parcel{sctp.Message{Stream: m.Stream, Data: bytes.Clone(m.Data)}, time.Now().Add(p.delay)}:
		case <-p.life.Done():
			return io.ErrClosedPipe
		}
	}
	return nil
}

// Receive loses what is in flight when the association ends.
func (p *pipeEnd) Receive() (sctp.Message, error) {
	select {
	case m := <-p.in:
		select {
		case <-time.After(time.Until(m.arrives)):
			return m.Message, nil
		case <-p.life.Done():
		}
	case <-p.life.Done():
	}
	return sctp.Message{}, io.EOF
}

func (*pipeEnd) Streams() int               { return 2 }
func (*pipeEnd) LocalAddr() netip.AddrPort  { return netip.MustParseAddrPort("192.0.2.1:3565") }
func (*pipeEnd) RemoteAddr() netip.AddrPort { return netip.MustParseAddrPort("192.0.2.2:3565") }
func (p *pipeEnd) Close() error {
	p.end()
	return nil
}

// A lab is a link set under test, and a diary of what its user has heard. Unless told otherwise it
// is point code 2, and reaches its neighbour 1 and the point 9 beyond.
type lab struct {
	*LinkSet
	t       *testing.T
	links   []*Link
	offered []chan sctp.Conn
	stops   []func()

	mu        sync.Mutex
	diary     []string
	malformed []error
}

func newLab(t *testing.T, links int, adjust ...func(*Options)) *lab {
	l := &lab{t: t}
	o := Options{
		Format: mtp3.Bits14, Network: mtp3.National, PointCode: 2, Adjacent: 1, Reaches: []mtp3.PointCode{1, 9},
		OnMessage: func(m mtp3.Message) { l.note("%s from %d", m.Data, m.OPC) },
		OnReach:   func(pc mtp3.PointCode, reachable bool) { l.note("%d %s", pc, upOrDown(reachable)) },
		OnUnsent:  func(m mtp3.Message) { l.note("%s unsent", m.Data) },
		OnReport: func(r mtp3.Report) {
			if r.Condition != mtp3.Available {
				l.note("%v", r)
			}
		},
	}
	for _, f := range adjust {
		f(&o)
	}
	l.LinkSet = NewLinkSet(o)
	t.Cleanup(l.Close)
	for code := range uint8(links) {
		l.connect(l.AddLink(LinkOptions{
			Code:     code,
			OnActive: func(active bool) { l.note("link %d %s", code, upOrDown(active)) },
			OnMalformed: func(err error) {
				l.mu.Lock()
				defer l.mu.Unlock()
				l.malformed = append(l.malformed, err)
			},
		}))
	}
	return l
}

func (l *lab) connect(link *Link) {
	offered := make(chan sctp.Conn)
	l.links, l.offered = append(l.links, link), append(l.offered, offered)
	l.stops = append(l.stops, background(l.t, func(ctx context.Context) {
		link.Connect(ctx, func(ctx context.Context) (sctp.Conn, error) {
			select {
			case conn := <-offered:
				return conn, nil
			case <-ctx.Done():
				return nil, ctx.Err()
			}
		})
	}))
}

func background(t *testing.T, run func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { run(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

func upOrDown(up bool) string { return map[bool]string{true: "up", false: "down"}[up] }

func (l *lab) note(format string, args ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.diary = append(l.diary, fmt.Sprintf(format, args...))
}

func (l *lab) takeDiary() (diary []string) {
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	diary, l.diary = l.diary, nil
	return diary
}

// heard checks everything that the user has been told since it was last called.
func (l *lab) heard(want ...string) {
	l.t.Helper()
	if got := l.takeDiary(); !slices.Equal(got, want) {
		l.t.Fatalf("the user heard %q, want %q", got, want)
	}
}

func (l *lab) refusals() string {
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	return fmt.Sprint(l.malformed)
}

func isupTo(dpc mtp3.PointCode, sls uint8, text string) mtp3.Message {
	return mtp3.Message{OPC: 2, DPC: dpc, Service: mtp3.ISUP, Network: mtp3.National, SLS: sls, Data: []byte(text)}
}

// say sends the neighbour some messages. Of two links, SLS 0 belongs on the first and 1 on the second.
func (l *lab) say(sls uint8, texts ...string) {
	l.t.Helper()
	for _, text := range texts {
		synctest.Wait()
		if err := l.Send(isupTo(1, sls, text)); err != nil {
			l.t.Fatal(err)
		}
	}
	synctest.Wait()
}

// A peer is the far end of a link, played by the test. It shares no code with the codecs.
type peer struct {
	*pipeEnd
	t        *testing.T
	code     uint8
	fsn, bsn uint32
}

const none = 1<<24 - 1

func (l *lab) newPeer(code uint8) *peer {
	near, far := pipe(0)
	l.offered[code] <- near
	return &peer{pipeEnd: far, t: l.t, code: code, fsn: none, bsn: none}
}

func words(values ...uint32) (b []byte) {
	for _, v := range values {
		b = binary.BigEndian.AppendUint32(b, v)
	}
	return b
}

func wire(kind byte, bsn, fsn uint32, body []byte) []byte {
	return slices.Concat([]byte{1, 0, 11, kind}, words(uint32(16+len(body)), bsn, fsn), body)
}

// unit is a national message with an ITU label.
func unit(service byte, opc, dpc uint32, sls uint8, data ...byte) []byte {
	return append(binary.LittleEndian.AppendUint32([]byte{0x80 | service}, dpc|opc<<14|uint32(sls)<<28), data...)
}

func (p *peer) raw(octets []byte) *peer {
	p.out <- parcel{Message: sctp.Message{Data: octets}}
	synctest.Wait()
	return p
}

func (p *peer) status(s status) *peer { return p.raw(wire(2, p.bsn, p.fsn, words(uint32(s)))) }
func (p *peer) ack() *peer            { return p.raw(wire(1, p.bsn, p.fsn, nil)) }

func (p *peer) send(unit []byte) *peer {
	p.fsn = (p.fsn + 1) & none
	return p.raw(wire(1, p.bsn, p.fsn, append([]byte{0}, unit...)))
}

func (p *peer) say(text string) *peer                { return p.send(unit(5, 1, 2, 0, []byte(text)...)) }
func (p *peer) manage(sls uint8, data ...byte) *peer { return p.send(unit(0, 1, 2, sls, data...)) }

// next passes over bare acknowledgements, and returns nothing if nothing else has been sent.
func (p *peer) next() sctp.Message {
	for synctest.Wait(); len(p.in) > 0; {
		if m := <-p.in; len(m.Data) > 16 {
			return m.Message
		}
	}
	return sctp.Message{}
}

func (p *peer) expectStatus(stream uint16, s status) *peer {
	p.t.Helper()
	if got := p.next(); len(got.Data) != 20 || got.Stream != stream || got.Data[3] != 2 || got.Data[19] != byte(s) {
		p.t.Fatalf("got % x on stream %d, want link status %d on stream %d", got.Data, got.Stream, s, stream)
	}
	return p
}

// take returns the next signal unit, which must have the next number.
func (p *peer) take() []byte {
	p.t.Helper()
	got := p.next()
	p.bsn = (p.bsn + 1) & none
	if len(got.Data) < 22 || got.Stream != 1 || got.Data[3] != 1 || !bytes.Equal(got.Data[12:16], words(p.bsn)) {
		p.t.Fatalf("got % x on stream %d, want User Data number %d", got.Data, got.Stream, p.bsn)
	}
	return got.Data[17:]
}

// expect does not acknowledge.
func (p *peer) expect(want []byte) *peer {
	p.t.Helper()
	if got := p.take(); !bytes.Equal(got, want) {
		p.t.Fatalf("got  % x\nwant % x", got, want)
	}
	return p
}

func (p *peer) expectText(sls uint8, texts ...string) *peer {
	p.t.Helper()
	for _, text := range texts {
		p.expect(unit(5, 2, 1, sls, []byte(text)...))
	}
	return p
}

func (p *peer) expectSignal(sls uint8, data ...byte) *peer {
	p.t.Helper()
	return p.expect(unit(0, 2, 1, sls, data...))
}

// quiet checks that nothing but acknowledgements is sent in the next d, short of its very end.
func (p *peer) quiet(d time.Duration) *peer {
	p.t.Helper()
	time.Sleep(d - 1)
	if got := p.next(); got.Data != nil {
		p.t.Fatalf("got % x, want nothing", got.Data)
	}
	time.Sleep(time.Nanosecond)
	return p
}

func (p *peer) skip(d time.Duration) *peer {
	time.Sleep(d)
	for p.next().Data != nil {
		continue
	}
	return p
}

// align brings level 2 into service.
func (p *peer) align() *peer {
	p.fsn, p.bsn = none, none
	return p.status(alignment).status(provingEmergency).skip(emergencyTime).status(ready)
}

func (p *peer) answerTest() *peer {
	p.t.Helper()
	got := p.take()
	if want := unit(1, 2, 1, p.code, 0x11, byte(len(got)-7)<<4); !bytes.HasPrefix(got, want) {
		p.t.Fatalf("got % x, want an SLTM", got)
	}
	return p.send(unit(1, 1, 2, p.code, append([]byte{0x21}, got[6:]...)...))
}

// first brings up the set's first link.
func (l *lab) first() *peer {
	l.t.Helper()
	p := l.newPeer(0).align().answerTest().expectSignal(0, 0x17).manage(0, 0x17)
	l.heard("link 0 up", "1 up", "9 up")
	return p
}

// both brings up two links, with their traffic shared.
func (l *lab) both() (a, b *peer) {
	l.t.Helper()
	a, b = l.first(), l.newPeer(1).align().answerTest()
	a.expectSignal(1, 0x51, 1).manage(1, 0x61, 1)
	l.heard("link 1 up")
	return a, b
}

func virtual(t *testing.T, name string, f func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { synctest.Test(t, f) })
}
