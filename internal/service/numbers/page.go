package numbers

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math/rand/v2"
	"sort"
	"strconv"
)

// A key is an E.164 number as an integer. No such number starts with 0, so those of different lengths
// never meet.
type key uint64

func keyOf(digits string) (key, bool) {
	n, err := strconv.ParseUint(digits, 10, 64)
	return key(n), err == nil && len(digits) <= maxDigits && digits[0] != '0'
}

func (k key) String() string { return "+" + strconv.FormatUint(uint64(k), 10) }

// maxRange is the most numbers in a range.
const maxRange = 1_000_000_000

// A span is a range of numbers of one length, or a single one.
type span struct{ first, last key }

// compare puts a range ahead of those within it.
func (s span) compare(o span) int {
	if s.first != o.first {
		return cmp.Compare(s.first, o.first)
	}
	return cmp.Compare(o.last, s.last)
}

func (s span) holds(o span) bool { return s.first <= o.first && o.last <= s.last }

func (s span) String() string {
	if s.first == s.last {
		return s.first.String()
	}
	return s.first.String() + ".." + s.last.String()
}

// A record is an entry as it is kept. Among changes, one with no text removes the entry.
type record struct {
	span
	text []byte
}

// A page is a run of records in order, the same in memory and in the store. It never changes.
//
//	slots: first number (8 octets), last less first (4), where the text starts (4)
//	texts: each ends in a newline, and records that say the same share one
//	count of slots (4)
type page struct {
	id    int64
	data  []byte
	count int
	start span // of its first record
	reach key  // the highest number in any record
}

const slotSize, countSize = 16, 4

var order = binary.LittleEndian

func newPage(records []record) page {
	var texts textPool
	slots := make([]byte, 0, len(records)*slotSize)
	for _, r := range records {
		slots = order.AppendUint64(slots, uint64(r.first))
		slots = order.AppendUint32(slots, uint32(r.last-r.first))
		slots = order.AppendUint32(slots, uint32(len(records)*slotSize+texts.add(r.text)))
	}
	p := page{id: rand.Int64(), count: len(records)}
	p.data = bytes.Join([][]byte{slots, texts.data, order.AppendUint32(nil, uint32(len(records)))}, nil)
	return p.measured()
}

// parsePage reports false for data that is damaged.
func parsePage(id int64, data []byte) (page, bool) {
	end := len(data) - countSize
	if end < slotSize || data[end-1] != '\n' {
		return page{}, false
	}
	p := page{id: id, data: data, count: int(order.Uint32(data[end:]))}
	if p.count <= 0 || p.count > end/slotSize {
		return page{}, false
	}
	for i := range p.count {
		at := p.textStart(i)
		if at < p.count*slotSize || at >= end-2 || states[data[at]] == "" || networks[data[at+1]] == "" || i > 0 && p.span(i-1).compare(p.span(i)) >= 0 {
			return page{}, false
		}
	}
	return p.measured(), true
}

func (p page) measured() page {
	p.start = p.span(0)
	for i := range p.count {
		p.reach = max(p.reach, p.span(i).last)
	}
	return p
}

func (p *page) span(i int) span {
	slot := p.data[i*slotSize:]
	first := key(order.Uint64(slot))
	return span{first, first + key(order.Uint32(slot[8:]))}
}

func (p *page) textStart(i int) int { return int(order.Uint32(p.data[i*slotSize+12:])) }

func (p *page) record(i int) record { return record{p.span(i), textAt(p.data, p.textStart(i))} }

// upTo counts the records that do not come after a span.
func (p *page) upTo(s span) int {
	return sort.Search(p.count, func(i int) bool { return p.span(i).compare(s) > 0 })
}

// maxShared bounds how many texts a pool remembers. It then starts afresh, and only shares less.
const maxShared = 1 << 14

// A textPool keeps each text once.
type textPool struct {
	data   []byte
	starts map[string]int
}

func (t *textPool) add(text []byte) (start int) {
	if start, known := t.starts[string(text)]; known {
		return start
	}
	if t.starts == nil || len(t.starts) == maxShared {
		t.starts = map[string]int{}
	}
	start = len(t.data)
	t.starts[string(text)], t.data = start, append(append(t.data, text...), '\n')
	return start
}

func textAt(data []byte, start int) []byte {
	return data[start : start+bytes.IndexByte(data[start:], '\n')]
}
