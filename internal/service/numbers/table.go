package numbers

import (
	"iter"
	"sort"
)

// A table is every entry, in order. Its ranges nest, and never overlap in part. It never changes: a
// change makes another, which shares the pages that it left alone.
type table struct {
	version int64
	pages   []page
	// wider has for each page the nearest earlier one that reaches further, or -1. It leads a look-up
	// to an enclosing range past any number of pages.
	wider []int
	count int
}

func newTable(version int64, pages []page) *table {
	t := &table{version: version, pages: pages, wider: make([]int, len(pages))}
	for i, p := range pages {
		j := i - 1
		for j >= 0 && pages[j].reach <= p.reach {
			j = t.wider[j]
		}
		t.wider[i], t.count = j, t.count+p.count
	}
	return t
}

// pageOf gives the last page that does not start after a span, or -1.
func (t *table) pageOf(s span) int {
	return sort.Search(len(t.pages), func(i int) bool { return t.pages[i].start.compare(s) > 0 }) - 1
}

// back yields the records that do not come after a span and that reach a number, the latest first.
func (t *table) back(from span, reach key) iter.Seq[record] {
	return func(yield func(record) bool) {
		for i := t.pageOf(from); i >= 0; {
			p := &t.pages[i]
			if p.reach < reach {
				i = t.wider[i]
				continue
			}
			for j := p.upTo(from) - 1; j >= 0; j-- {
				if p.span(j).last >= reach && !yield(p.record(j)) {
					return
				}
			}
			i--
		}
	}
}

// around yields the records that hold all of a span, the narrowest first.
func (t *table) around(s span) iter.Seq[record] { return t.back(s, s.last) }

// find gives the narrowest record that holds all of a span.
func (t *table) find(s span) (record, bool) {
	for r := range t.around(s) {
		return r, true
	}
	return record{}, false
}

// exactly gives the record of just this span.
func (t *table) exactly(s span) (record, bool) {
	i := t.pageOf(s)
	if i < 0 {
		return record{}, false
	}
	r := t.pages[i].record(t.pages[i].upTo(s) - 1)
	return r, r.span == s
}

// hasLonger reports whether any record has a number that starts with these digits, and goes on.
func (t *table) hasLonger(k key) bool {
	const tooLong = 1e15
	for low, high := k*10, k*10+9; low < tooLong; low, high = low*10, high*10+9 {
		for range t.back(span{high, high}, low) {
			return true
		}
	}
	return false
}

// from yields the records that do not come before a span.
func (t *table) from(s span) iter.Seq[record] {
	return func(yield func(record) bool) {
		for _, p := range t.pages[max(0, t.pageOf(s)):] {
			for i := range p.count {
				if p.span(i).compare(s) >= 0 && !yield(p.record(i)) {
					return
				}
			}
		}
	}
}

// with returns the next version of the table. The changes are in order, and no two have one span.
func (t *table) with(changes iter.Seq[record]) *table {
	b := binder{old: t.pages}
	for change := range changes {
		b.copyUpTo(change.span)
		if len(b.open) > 0 && b.open[0].span == change.span {
			b.open = b.open[1:]
		}
		if change.text != nil {
			b.add(change)
		}
	}
	for b.closePage(); len(b.old) > 0; b.closePage() {
		b.passPage()
	}
	b.flush()
	return newTable(t.version+1, b.pages)
}

// pageSize is the usual number of records in a page. A change leaves from a quarter of that to a half more.
const pageSize = 1024

// A binder makes the pages of a table from those of its forerunner.
type binder struct {
	old     []page   // not yet reached
	open    []record // the rest of the old page that is being changed
	pending []record // for the next new page
	pages   []page
}

// copyUpTo takes over what comes before a span, and leaves open the page in which that belongs.
func (b *binder) copyUpTo(s span) {
	untouched := len(b.pages) == 0 && len(b.pending) == 0 && b.open == nil
	for len(b.old) > 0 && (untouched || b.old[0].start.compare(s) <= 0) {
		b.closePage()
		if untouched = false; len(b.old) > 1 && b.old[1].start.compare(s) <= 0 {
			b.passPage()
		} else {
			b.openPage()
		}
	}
	for len(b.open) > 0 && b.open[0].compare(s) < 0 {
		b.add(b.open[0])
		b.open = b.open[1:]
	}
}

// passPage keeps the next old page as it is, unless what is pending is too little to stand alone.
func (b *binder) passPage() {
	if n := len(b.pending); n > 0 && n < pageSize/4 {
		b.openPage()
		return
	}
	b.flush()
	b.pages, b.old = append(b.pages, b.old[0]), b.old[1:]
}

func (b *binder) openPage() {
	b.open = make([]record, b.old[0].count)
	for i := range b.open {
		b.open[i] = b.old[0].record(i)
	}
	b.old = b.old[1:]
}

func (b *binder) closePage() {
	for _, r := range b.open {
		b.add(r)
	}
	b.open = nil
}

func (b *binder) add(r record) {
	if b.pending = append(b.pending, r); len(b.pending) == pageSize*3/2 {
		b.pages = append(b.pages, newPage(b.pending[:pageSize]))
		b.pending = append(b.pending[:0], b.pending[pageSize:]...)
	}
}

func (b *binder) flush() {
	if len(b.pending) > 0 {
		b.pages, b.pending = append(b.pages, newPage(b.pending)), b.pending[:0]
	}
}

// maxNesting bounds how many ranges lie around one another.
const maxNesting = 16

// checkNesting refuses a range of the table that overlaps another in part, where neither would be the
// more specific.
func (t *table) checkNesting(s span) error {
	if s.first == s.last {
		return nil
	}
	for _, end := range [...]key{s.first, s.last} {
		depth := 0
		for other := range t.around(span{end, end}) {
			if !other.holds(s) && !s.holds(other.span) {
				return refuse(ErrConflict, "%s overlaps %s in part: make one lie within the other, or beside it", s, other.span)
			}
			if depth++; depth > maxNesting {
				return refuse(ErrConflict, "%s has more than %d entries around it: remove one", end, maxNesting)
			}
		}
	}
	return nil
}
