package sccp

import (
	"encoding/hex"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	peer, us, far mtp3.PointCode = 1, 2, 3
	ourSSN        SSN            = 241
	ourTitle                     = "441632960002"
)

func octets(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func counting(size int) []byte {
	b := make([]byte, size)
	for i := range b {
		b[i] = byte(i % 251)
	}
	return b
}

func at(pc mtp3.PointCode, ssn SSN) Address {
	return Address{PointCode: pc, HasPointCode: true, SSN: ssn}
}

func titled(digits string, ssn SSN) Address {
	return Address{Title: E164(digits), SSN: ssn, RouteOnTitle: true}
}

// request is a message from the peer that asks to be returned.
func request(t MessageType, called Address) Message {
	m := Message{Type: t, Class: 1, ReturnOnError: true, Called: called, Calling: at(peer, 8), Data: []byte("data")}
	if t.extended() {
		m.Hops = 5
	}
	return m
}

func segment(reference uint32, first bool, remaining uint8) Message {
	m := request(XUDT, at(us, ourSSN))
	m.Segmented, m.Segment = true, Segment{First: first, Remaining: remaining, Reference: reference}
	return m
}

// A lab is a router, and all that has come out of it.
type lab struct {
	*Router
	t *testing.T

	mu         sync.Mutex
	sent       []mtp3.Message
	delivered  []Unitdata
	returned   []Unitdata
	causes     []ReturnCause
	complaints []error
}

func record[T any](l *lab, list *[]T, item T) {
	l.mu.Lock()
	defer l.mu.Unlock()
	*list = append(*list, item)
}

func newLab(t *testing.T, opts Options) *lab {
	l := &lab{t: t}
	opts.PointCode, opts.Network, opts.Subsystems = us, mtp3.National, []SSN{ourSSN}
	opts.Send = func(m mtp3.Message) error { record(l, &l.sent, m); return nil }
	opts.Deliver = func(u Unitdata) { record(l, &l.delivered, u) }
	opts.Returned = func(u Unitdata, c ReturnCause) { record(l, &l.returned, u); record(l, &l.causes, c) }
	opts.Malformed = func(err error) { record(l, &l.complaints, err) }
	l.Router = NewRouter(opts)
	t.Cleanup(l.Close)
	return l
}

func inLab(t *testing.T, test func(*testing.T, *lab)) {
	synctest.Test(t, func(t *testing.T) { test(t, newLab(t, Options{})) })
}

// hearOctets wipes the message afterwards, as a link does by reading the next into its buffer.
func (l *lab) hearOctets(b []byte) {
	b = slices.Clone(b)
	l.Receive(mtp3.Message{OPC: peer, DPC: us, Service: mtp3.SCCP, SLS: 7, Data: b})
	clear(b)
}

func (l *lab) hear(m Message) {
	l.t.Helper()
	b, err := l.opts.Append(nil, m)
	if err != nil {
		l.t.Fatal(err)
	}
	l.hearOctets(b)
}

func (l *lab) hearManagement(data ...byte) {
	l.hear(Message{Type: UDT, Called: Address{SSN: 1}, Calling: at(peer, 1), Data: data})
}

func (l *lab) drain() []mtp3.Message {
	l.mu.Lock()
	defer l.mu.Unlock()
	sent := l.sent
	l.sent = nil
	return sent
}

func (l *lab) expect(t MessageType, dpc mtp3.PointCode) Message {
	l.t.Helper()
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.sent) == 0 {
		l.t.Fatalf("no %v was sent; complaints: %v", t, l.complaints)
	}
	transfer := l.sent[0]
	l.sent = l.sent[1:]
	m, err := l.opts.Decode(transfer.Data)
	if err != nil || m.Type != t || transfer.DPC != dpc || transfer.OPC != us {
		l.t.Fatalf("sent %v to %d (%v), want %v to %d", m.Type, transfer.DPC, err, t, dpc)
	}
	return m
}

func (l *lab) expectReturn(t MessageType, cause ReturnCause) Message {
	l.t.Helper()
	m := l.expect(t, peer)
	equal(l.t, m.Cause, cause)
	return m
}

func (l *lab) expectSilence() {
	l.t.Helper()
	if sent := l.drain(); len(sent) > 0 {
		l.t.Fatalf("sent %x", sent[0].Data)
	}
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
