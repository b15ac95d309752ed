package capture

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
)

func gzipped(b []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	w.Write(b) //nolint:errcheck // to memory
	w.Close()
	return out.Bytes()
}

// A section writes pcapng blocks in one byte order.
type section struct{ order binary.AppendByteOrder }

func (s section) words(words ...uint32) (b []byte) {
	for _, w := range words {
		b = s.order.AppendUint32(b, w)
	}
	return b
}

func (s section) halves(first, second uint16) []byte {
	return s.order.AppendUint16(s.order.AppendUint16(nil, first), second)
}

func (s section) block(kind blockType, body ...[]byte) []byte {
	padded := pad(join(body...))
	total := uint32(12 + len(padded))
	return join(s.words(uint32(kind), total), padded, s.words(total))
}

func (s section) header() []byte {
	return s.block(blockSection, s.words(sectionMagic), s.halves(1, 0), s.words(1<<32-1, 1<<32-1))
}

func (s section) iface(link linkType, options ...[]byte) []byte {
	return s.block(blockInterface, s.halves(uint16(link), 0), s.words(65535), join(options...))
}

func (s section) packet(iface uint32, ticks uint64, b []byte) []byte {
	return s.block(blockEnhancedPacket, s.words(iface, uint32(ticks>>32), uint32(ticks), uint32(len(b)), uint32(len(b))), b)
}

// twoSections has RELs on circuits 1 to 4, and every kind of block that counts as a frame.
func twoSections() []byte {
	little, big := section{le}, section{be}
	old := labelled(rel(4))
	return join(
		little.header(), little.iface(linkRaw), little.iface(linkMTP3, little.halves(9, 1), []byte{9, 0, 0, 0}),
		little.packet(0, 1_500_000, ab.packet(data(1, 1))),
		little.block(4, zeros(4)), // names
		little.block(blockCustom, little.words(32473), []byte("note")),
		little.packet(1, 2_000_000_007, labelled(rel(2))),
		big.header(), big.iface(linkMTP3, big.halves(9, 1), []byte{0x8a, 0, 0, 0}, big.halves(14, 8), big.words(0, 100)),
		big.packet(0, 1024+256, labelled(rel(3))),
		big.block(blockOldPacket, big.words(0, 0, 2048, uint32(len(old)), uint32(len(old))), old))
}

func TestPcapngSectionsInterfacesAndClocks(t *testing.T) {
	simple := labelled(rel(5))
	file := join(twoSections(), section{be}.block(blockSimplePacket, u32(uint32(len(simple))), simple))
	expect(t, file, 1, 2, 3, 4, 5)
	expect(t, gzipped(file), 1, 2, 3, 4, 5)

	r, messages := read(t, file)
	for i, want := range []string{
		"frame 1 at 1.500000000", "frame 3 at 2.000000007", "frame 4 at 101.250000000", "frame 5 at 102.000000000", "frame 6 at 102.000000000",
	} {
		if got := describe(messages[i]); !strings.HasPrefix(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if done, total := r.Progress(); done != total || total != int64(len(file)) || !r.Start().Equal(time.UnixMilli(1500)) {
		t.Errorf("read %d of %d, starting at %v", done, total, r.Start())
	}
}

func TestAFileCutAnywhereIsReadUpToTheCut(t *testing.T) {
	classic := pcap(linkMTP3, labelled(rel(1)), labelled(rel(2)), labelled(rel(3)), labelled(rel(4)))
	for name, file := range map[string][]byte{"pcap": classic, "pcapng": twoSections(), "gzip": gzipped(classic)} {
		most, silent := 0, 0
		for size := range file {
			r, err := inMemory(file[:size])
			if err != nil {
				continue
			}
			got := circuits(t, drain(t, r))
			if len(got) < most || !slices.Equal(got, []int{1, 2, 3, 4}[:len(got)]) {
				t.Fatalf("%s cut at %d: got circuits %v", name, size, got)
			}
			if most = len(got); !strings.Contains(strings.Join(r.Warnings(), ""), "cut short") {
				silent++
			}
		}
		// Only a cut between two records cannot be noticed.
		if want := map[string]int{"pcap": 4, "pcapng": 10}[name]; most < 3 || silent != want {
			t.Errorf("%s: at most %d messages; %d cuts without a warning, want %d", name, most, silent, want)
		}
	}
}

func TestACorruptLengthAllocatesNothing(t *testing.T) {
	s := section{be}
	for _, file := range [][]byte{
		join(pcap(linkMTP3, labelled(rel(1))), zeros(8), u32(1<<31), u32(1<<31), zeros(100)),
		join(s.header(), s.iface(linkMTP3), s.packet(0, 0, labelled(rel(1))), s.words(uint32(blockEnhancedPacket), 1<<31+8), zeros(100)),
	} {
		var before, now runtime.MemStats
		runtime.ReadMemStats(&before)
		r, messages := read(t, file)
		runtime.ReadMemStats(&now)
		if allocated := now.TotalAlloc - before.TotalAlloc; len(messages) != 1 || allocated > 16<<20 {
			t.Errorf("%d messages, for %d octets of memory", len(messages), allocated)
		}
		expectWarning(t, r, "the capture is corrupt after frame 1 (a record claims 2147483648 octets), and was read up to there")
	}
}

func TestWarningsNameWhatWasSkipped(t *testing.T) {
	bundle := ab.packet(data(1, 1), data(2, 2))
	snapped := pcap(linkRaw, bundle[:len(bundle)-50])
	copy(snapped[24+12:], u32(uint32(len(bundle))))
	for want, file := range map[string][]byte{
		"1 packet cut by the capture's snap length, first in frame 1":       snapped,
		"2 packets skipped for the unknown link type 147, first in frame 1": pcap(147, zeros(9), zeros(9)),
		"1 frame skipped for a malformed header, first in frame 2":          pcap(linkRaw, bundle, bundle[:10]),
	} {
		r, _ := read(t, file)
		expectWarning(t, r, want)
	}
}

func TestOpenSaysWhatElseAFileIs(t *testing.T) {
	for want, file := range map[string][]byte{
		"is empty":             nil,
		"is text":              gzipped([]byte("INVITE sip:a@example.com SIP/2.0\r\n")),
		"is a zip archive":     []byte("PK\x03\x04...."),
		"is a tar archive":     join(zeros(257), []byte("ustar")),
		"is a snoop capture":   []byte("snoop\x00\x00\x00"),
		"application/pdf":      []byte("%PDF-1.7"),
		"begins with 00 01 02": {0, 1, 2},
		"inside its header":    u32(pcapMicro),
		"damaged gzip":         {0x1f, 0x8b, 0},
	} {
		path := save(t, file)
		if _, err := Open(path, Options{}); err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), path) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := Open(t.TempDir(), Options{}); err == nil || !strings.Contains(err.Error(), "is a folder") {
		t.Errorf("a folder gave %v", err)
	}
}

func TestAPipeIsReadThroughATemporaryFile(t *testing.T) {
	f, err := spool("pipe", io.MultiReader(bytes.NewReader(twoSections())))
	if err != nil {
		t.Fatal(err)
	}
	r, err := newReader(f, Options{})
	if err != nil {
		t.Fatal(err)
	}
	if got := circuits(t, drain(t, r)); len(got) != 4 || r.Close() != nil {
		t.Errorf("got circuits %v", got)
	}
	if _, err := os.Stat(f.source.(*os.File).Name()); err == nil {
		t.Error("the temporary file is left")
	}
}

func TestTablesForgetAllButTheLatest(t *testing.T) {
	tab := newTable[int, *int](100)
	kept := obtain(tab, -1)
	for i := range 1000 {
		obtain(tab, i)
		if obtain(tab, -1) != kept || len(tab.newer)+len(tab.older) > 200 {
			t.Fatalf("after %d: %d entries", i, len(tab.newer)+len(tab.older))
		}
	}
	if _, ok := tab.get(910); !ok {
		t.Error("an entry was forgotten within the budget")
	}
}

func FuzzReader(f *testing.F) {
	f.Add(twoSections())
	for _, e := range encapsulations() {
		f.Add(pcap(e.link, e.frames...))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		r, err := inMemory(file)
		if err != nil {
			return
		}
		frame := 1
		for _, m := range drain(t, r) {
			if m.Frame < frame {
				t.Fatalf("frame %d after frame %d", m.Frame, frame)
			}
			frame = m.Frame
		}
		r.Warnings()
	})
}

// BenchmarkManyFlows has more associations than the tables hold.
func BenchmarkManyFlows(b *testing.B) {
	const messages = 200_000
	frames := make([][]byte, messages)
	for i := range frames {
		frames[i] = ab.packet(data(uint32(i), i%4096))
		copy(frames[i][12:], u32(uint32(i%(3*maxPeers))))
	}
	file := pcap(linkRaw, frames...)
	b.SetBytes(int64(len(file)))
	b.ReportAllocs()
	for b.Loop() {
		r, err := inMemory(file)
		for err == nil {
			_, err = r.Next()
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*messages), "ns/message")
}
