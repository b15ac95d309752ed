package trace

import (
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/tap"
)

// An entry of the ring is a message or a note.
//
//	message   0 | protocol | sent | stream, 2 | time, 8 | local, 19 | remote, 19 | length, 2 | data
//	note      1 | kind | calling | circuit, 2 | call, 8 | whole, 8 | three texts, each after its length, 2
type entry struct {
	at      place
	isNote  bool
	note    note
	message tap.Message
}

const (
	messageHeader = 53
	maxMessage    = 1<<16 - 1
	// maxText is where a note's texts are cut, and so where Call-IDs stop being told apart.
	maxText = 512
)

// A note says what a call is doing, so that its messages can be found.
type note struct {
	call, whole call.ID
	kind        noteKind
	calling     bool
	circuit     uint16
	name        string // of the party
	key, peerID string
}

type noteKind uint8

const (
	silent        noteKind = iota // a leg with no signalling
	onCircuit                     // of the trunk in name
	inDialog                      // key is the Call-ID
	inTransaction                 // key is our transaction ID
	asksSCP                       // likewise
	looksUp                       // key is the number
	partOf                        // whole
)

var be = binary.BigEndian

func appendMessageHeader(b []byte, m tap.Message) []byte {
	b = be.AppendUint16(append(b, 0, byte(m.Protocol), octet(m.Sent)), m.Stream)
	b = be.AppendUint64(b, uint64(m.Time.UnixNano()))
	return be.AppendUint16(appendAddress(appendAddress(b, m.Local), m.Remote), uint16(len(m.Data)))
}

func appendAddress(b []byte, a netip.AddrPort) []byte {
	ip := a.Addr().As16()
	return be.AppendUint16(append(append(b, octet(a.IsValid())), ip[:]...), a.Port())
}

func (n note) append(b []byte) []byte {
	b = be.AppendUint16(append(b, 1, byte(n.kind), octet(n.calling)), n.circuit)
	b = be.AppendUint64(be.AppendUint64(b, uint64(n.call)), uint64(n.whole))
	for _, text := range [...]string{clip(n.name), clip(n.key), clip(n.peerID)} {
		b = append(be.AppendUint16(b, uint16(len(text))), text...)
	}
	return b
}

func clip[T string | []byte](text T) T { return text[:min(len(text), maxText)] }

func octet(set bool) byte {
	if set {
		return 1
	}
	return 0
}

// readEntry takes what the ring itself has written, and so checks nothing.
func readEntry(b []byte) (e entry, size int) {
	r := unread(b)
	if e.isNote = r.flag(); e.isNote {
		e.note = note{
			kind: noteKind(r.take(1)[0]), calling: r.flag(), circuit: r.uint16(), call: call.ID(r.uint64()), whole: call.ID(r.uint64()),
			name: string(r.counted()), key: string(r.counted()), peerID: string(r.counted()),
		}
	} else {
		e.message = tap.Message{
			Protocol: tap.Protocol(r.take(1)[0]), Sent: r.flag(), Stream: r.uint16(), Time: time.Unix(0, int64(r.uint64())).UTC(),
			Local: r.address(), Remote: r.address(), Data: r.counted(),
		}
	}
	return e, len(b) - len(r)
}

type unread []byte

func (r *unread) take(n int) (taken []byte) {
	taken, *r = (*r)[:n:n], (*r)[n:]
	return taken
}

func (r *unread) flag() bool      { return r.take(1)[0] != 0 }
func (r *unread) uint16() uint16  { return be.Uint16(r.take(2)) }
func (r *unread) uint64() uint64  { return be.Uint64(r.take(8)) }
func (r *unread) counted() []byte { return r.take(int(r.uint16())) }

func (r *unread) address() netip.AddrPort {
	valid, ip, port := r.flag(), netip.AddrFrom16([16]byte(r.take(16))), r.uint16()
	if !valid {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(ip.Unmap(), port)
}
