package capture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// Fixtures are built from the inside out, a function a layer. Every checksum is left at zero.

var (
	le    = binary.LittleEndian
	epoch = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	join  = slices.Concat[[]byte]
)

func u16(n int) []byte    { return be.AppendUint16(nil, uint16(n)) }
func u32(n uint32) []byte { return be.AppendUint32(nil, n) }
func zeros(n int) []byte  { return make([]byte, n) }
func pad(b []byte) []byte { return join(b, zeros(-len(b)&3)) }

// rel is a REL on a circuit. Tests tell messages apart by their circuits.
func rel(cic int) []byte { return []byte{byte(cic), byte(cic >> 8), 0x0c, 2, 0, 2, 0x80, 0x90} }

// longREL has user-to-user information, to make it longer than MTP2's length indicator can say.
func longREL(cic int) []byte {
	return join([]byte{byte(cic), 0, 0x0c, 2, 4, 2, 0x80, 0x90, 0x20, 100}, bytes.Repeat([]byte{0x55}, 100), zeros(1))
}

func labelled(isup []byte) []byte {
	return mtp3.Bits14.Append(nil, mtp3.Message{OPC: 1, DPC: 2, Service: mtp3.ISUP, Network: mtp3.National, Data: isup})
}

func tlv(tag int, value []byte) []byte { return pad(join(u16(tag), u16(4+len(value)), value)) }

// sigtran is a message of type 1, which in each class that has one is the data.
func sigtran(class byte, body ...[]byte) []byte {
	return join([]byte{1, 0, class, 1}, u32(uint32(8+len(join(body...)))), join(body...))
}

func m3uaBetween(opc, dpc uint32, isup []byte) []byte {
	return sigtran(1, tlv(6, u32(1)), tlv(0x210, join(u32(opc), u32(dpc), []byte{5, 2, 0, 0}, isup)))
}

func m3ua(isup []byte) []byte { return m3uaBetween(1, 2, isup) }

func chunk(flags byte, tsn uint32, id ppid, payload []byte) []byte {
	return pad(join([]byte{0, flags}, u16(16+len(payload)), u32(tsn), u16(1), u16(0), u32(uint32(id)), payload))
}

// data is a whole REL in M3UA in a DATA chunk.
func data(tsn uint32, cic int) []byte { return chunk(3, tsn, 3, m3ua(rel(cic))) }

// A flow is the headers of one direction.
type flow struct {
	path
	tag uint32
}

func newFlow(from, to string, tag uint32) flow {
	return flow{path{netip.MustParseAddrPort(from), netip.MustParseAddrPort(to)}, tag}
}

var (
	ab  = newFlow("192.0.2.1:2905", "192.0.2.2:2905", 0xaaaa)
	ab6 = newFlow("[2001:db8::1]:2905", "[2001:db8::2]:2905", 0xaaaa)
)

func (f flow) ports() []byte { return join(u16(int(f.from.Port())), u16(int(f.to.Port()))) }

func (f flow) sctp(chunks ...[]byte) []byte {
	return join(f.ports(), u32(f.tag), zeros(4), join(chunks...))
}

// packet is chunks in SCTP in IP.
func (f flow) packet(chunks ...[]byte) []byte { return f.ip(ipSCTP, f.sctp(chunks...)) }

func (f flow) udp(payload []byte) []byte {
	return f.ip(ipUDP, join(f.ports(), u16(8+len(payload)), zeros(2), payload))
}

func (f flow) tcp(seq uint32, payload []byte) []byte {
	return f.ip(ipTCP, join(f.ports(), u32(seq), zeros(4), []byte{0x50, 0x08}, u16(65535), zeros(4), payload))
}

func (f flow) ip(protocol ipProtocol, payload []byte) []byte {
	addresses := join(f.from.Addr().AsSlice(), f.to.Addr().AsSlice())
	if f.from.Addr().Is4() {
		return join([]byte{0x45, 0}, u16(20+len(payload)), zeros(4), []byte{64, byte(protocol), 0, 0}, addresses, payload)
	}
	return join([]byte{0x60, 0, 0, 0}, u16(len(payload)), []byte{byte(protocol), 64}, addresses, payload)
}

// fragment is part of an SCTP packet in an IP fragment.
func (f flow) fragment(id int, whole []byte, from, to int) []byte {
	more := 1
	if to >= len(whole) {
		more, to = 0, len(whole)
	}
	if f.from.Addr().Is6() {
		return f.ip(ipFragment, join([]byte{byte(ipSCTP), 0}, u16(from|more), u32(uint32(id)), whole[from:to]))
	}
	packet := f.ip(ipSCTP, whole[from:to])
	copy(packet[4:], join(u16(id), u16(more<<13|from/8)))
	return packet
}

func basicUnit(fsn int, message []byte) []byte {
	return join([]byte{0x80, 0x80 | byte(fsn), byte(min(len(message), 63))}, message)
}

func extendedUnit(fsn int, message []byte) []byte {
	return join([]byte{0, 0x80}, le.AppendUint16(nil, 0x8000|uint16(fsn)), le.AppendUint16(nil, uint16(len(message))), message)
}

// pcapAt writes frames with times that a function of their index gives.
func pcapAt(link linkType, at func(int) time.Duration, frames ...[]byte) []byte {
	b := join(u32(pcapMicro), u16(2), u16(4), zeros(8), u32(65535), u32(uint32(link)))
	for i, f := range frames {
		t, size := epoch.Add(at(i)), u32(uint32(len(f)))
		b = append(b, join(u32(uint32(t.Unix())), u32(uint32(t.Nanosecond()/1000)), size, size, f)...)
	}
	return b
}

func pcap(link linkType, frames ...[]byte) []byte {
	return pcapAt(link, func(i int) time.Duration { return time.Duration(i) * time.Millisecond }, frames...)
}

func save(tb testing.TB, file []byte) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "capture")
	if err := os.WriteFile(path, file, 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

func inMemory(b []byte) (*Reader, error) {
	return newReader(&file{source: bytes.NewReader(b), size: int64(len(b))}, Options{})
}

func drain(tb testing.TB, r *Reader) (messages []Message) {
	tb.Helper()
	for {
		m, err := r.Next()
		if errors.Is(err, io.EOF) {
			return messages
		}
		if err != nil {
			tb.Fatal(err)
		}
		messages = append(messages, m)
	}
}

func readPath(tb testing.TB, path string, o Options) (*Reader, []Message) {
	tb.Helper()
	r, err := Open(path, o)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { r.Close() })
	return r, drain(tb, r)
}

func read(tb testing.TB, file []byte) (*Reader, []Message) {
	tb.Helper()
	r, err := inMemory(file)
	if err != nil {
		tb.Fatal(err)
	}
	return r, drain(tb, r)
}

// circuits lists the messages by circuit, and fails at any that is not the REL it should be.
func circuits(tb testing.TB, messages []Message) (cics []int) {
	tb.Helper()
	for _, m := range messages {
		cic := int(binary.LittleEndian.Uint16(append(slices.Clone(m.Data), 0, 0)))
		if m.OPC != 1 || m.DPC != 2 || !bytes.Equal(m.Data, rel(cic)) && !bytes.Equal(m.Data, longREL(cic)) {
			tb.Fatalf("frame %d: garbled message %+v", m.Frame, m.Message)
		}
		cics = append(cics, cic)
	}
	return cics
}

// expect reads a file that should give no warning.
func expect(tb testing.TB, file []byte, want ...int) {
	tb.Helper()
	r, messages := read(tb, file)
	if got := circuits(tb, messages); !slices.Equal(got, want) || len(r.Warnings()) > 0 {
		tb.Errorf("got circuits %v, want %v; %s; warnings %q", got, want, r.Contents(), r.Warnings())
	}
}

func expectWarning(tb testing.TB, r *Reader, want string) {
	tb.Helper()
	if got := r.Warnings(); !slices.Equal(got, []string{want}) {
		tb.Errorf("warnings %q, want %q", got, want)
	}
}

func describe(m Message) string {
	return fmt.Sprintf("frame %d at %d.%09d: %d to %d", m.Frame, m.Time.Unix(), m.Time.Nanosecond(), m.OPC, m.DPC)
}
