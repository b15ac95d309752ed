package numbers

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

const (
	// maxFaults is how many rows an import names before it gives up.
	maxFaults = 20
	// progressEvery is in rows.
	progressEvery = 4096
)

// ImportOptions say how a file is taken.
type ImportOptions struct {
	As      Actor
	Replace bool // remove the entries that the file lacks; only the administrator may
	Bare    Bare
}

// Progress is how far an import has come.
type Progress struct {
	Rows   int  `json:"rows" doc:"Read so far"`
	Saving bool `json:"saving" doc:"All are read"`
}

// Imported counts entries, by what an import did to them.
type Imported struct {
	Added     int `json:"added"`
	Changed   int `json:"changed"`
	Unchanged int `json:"unchanged"`
	Removed   int `json:"removed"`
}

// Import takes all of a CSV file, or none of it. Its error names the rows at fault, one a line. Only the
// administrator's may give an entry to another operator, as a copy of a national database must.
func (s *Service) Import(ctx context.Context, file io.Reader, o ImportOptions) (done Imported, err error) {
	if o.Replace && o.As != "" {
		return done, refuse(ErrNotOwner, "only the gateway's administrator may replace the whole table")
	}
	if !s.importing.CompareAndSwap(nil, &Progress{}) {
		return done, refuse(ErrConflict, "another import is under way: wait for it")
	}
	defer s.importing.Store(nil)
	b, err := readBatch(file, spelling{s.spelling.Options, o.Bare}, func(rows int) { s.importing.Store(&Progress{Rows: rows}) })
	if err != nil {
		return done, err
	}
	s.importing.Store(&Progress{Rows: len(b.rows), Saving: true})
	err = s.change(ctx, o.Replace, func(t *table) (next *table, err error) {
		next, done, err = b.apply(t, o)
		return next, err
	})
	return done, err
}

// A batch is the rows of a file, in the table's order. It is nearly as compact as a table.
type batch struct {
	rows  []batchRow
	texts textPool
}

type batchRow struct {
	first       key
	width, line uint32
	text        int
}

func (r batchRow) span() span { return span{r.first, r.first + key(r.width)} }

func (b *batch) record(r batchRow) record { return record{r.span(), textAt(b.texts.data, r.text)} }

func (b *batch) records(yield func(record) bool) {
	for _, r := range b.rows {
		if !yield(b.record(r)) {
			return
		}
	}
}

// faults are those of a file's rows.
type faults []error

// note keeps an error, if it is one, and reports whether there is room for more.
func (f *faults) note(row int, err error) bool {
	if err != nil && len(*f) < maxFaults {
		*f = append(*f, fmt.Errorf("row %d: %w", row, err))
	}
	return len(*f) < maxFaults
}

func (f faults) err() error {
	if len(f) == maxFaults {
		f = append(f, errors.New("later rows were not checked"))
	}
	return errors.Join(f...)
}

func readBatch(file io.Reader, s spelling, progress func(rows int)) (*batch, error) {
	sheet, err := openSheet(file)
	if err != nil {
		return nil, err
	}
	var (
		r     = batchReader{spelling: s}
		wrong faults
	)
	for more := true; more; {
		e, line, err := sheet.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil {
			err = r.add(e, line)
		} else if !errors.Is(err, ErrInvalid) {
			return nil, err
		}
		if more = wrong.note(line, err); len(r.rows)%progressEvery == 0 {
			progress(len(r.rows))
		}
	}
	r.sort(&wrong)
	return &r.batch, wrong.err()
}

// A batchReader checks each holding only once, since most rows of a large file share a few.
type batchReader struct {
	batch
	spelling
	settled map[Holding]int
}

func (b *batchReader) add(e Entry, line int) error {
	if len(b.rows) == maxEntries {
		return refuse(ErrInvalid, "a table has at most %d entries: use ranges", maxEntries)
	}
	sp, err := b.span(e.Number, e.Last)
	if err != nil {
		return err
	}
	text, known := b.settled[e.Holding]
	if !known {
		h, err := b.settle(e.Holding)
		if err != nil {
			return err
		}
		if b.settled == nil || len(b.settled) == progressEvery {
			b.settled = map[Holding]int{}
		}
		text = b.texts.add(h.appendText(nil))
		b.settled[e.Holding] = text
	}
	b.rows = append(b.rows, batchRow{sp.first, uint32(sp.last - sp.first), uint32(line), text})
	return nil
}

// sort lets a row be repeated, but not contradicted.
func (b *batch) sort(wrong *faults) {
	slices.SortFunc(b.rows, func(x, y batchRow) int { return cmp.Or(x.span().compare(y.span()), cmp.Compare(x.line, y.line)) })
	b.rows = slices.CompactFunc(b.rows, func(x, y batchRow) bool {
		same := x.span() == y.span()
		if same && !bytes.Equal(b.record(x).text, b.record(y).text) {
			wrong.note(int(max(x.line, y.line)), refuse(ErrInvalid, "%s is also in row %d, which says otherwise: remove one", x.span(), min(x.line, y.line)))
		}
		return same
	})
}

// apply returns the table itself if the batch changes nothing.
func (b *batch) apply(t *table, o ImportOptions) (*table, Imported, error) {
	done, err := b.compare(t, o.As)
	if o.Replace {
		done.Removed = t.count - done.Changed - done.Unchanged
		t = &table{version: t.version}
	}
	if err != nil || !o.Replace && done.Unchanged == len(b.rows) {
		return t, done, err
	}
	next := t.with(b.records)
	var wrong faults
	for _, row := range b.rows {
		if !wrong.note(int(row.line), next.checkNesting(row.span())) {
			break
		}
	}
	return next, done, wrong.err()
}

// compare counts what the batch would do, and checks that the actor may.
func (b *batch) compare(t *table, as Actor) (done Imported, err error) {
	var wrong faults
	for _, row := range b.rows {
		r := b.record(row)
		switch former, found := t.exactly(r.span); {
		case !found:
			done.Added++
		case bytes.Equal(former.text, r.text):
			done.Unchanged++
			continue
		default:
			done.Changed++
		}
		if as != "" && !wrong.note(int(row.line), as.mayWrite(t, r.span, r.holding())) {
			break
		}
	}
	return done, wrong.err()
}

// Export gives the table as it is now: how many entries it has, and a function that writes them as CSV, a
// line each. Numbers are tel URIs, which a spreadsheet takes for neither a quantity nor a formula.
func (s *Service) Export() (entries int, write func(io.Writer) error, err error) {
	t, err := s.current()
	if err != nil {
		return 0, nil, err
	}
	return t.count, t.export, nil
}

func (t *table) export(to io.Writer) error {
	tel := func(number string) string {
		if number == "" || strings.Contains(number, ":") {
			return number
		}
		return "tel:" + number
	}
	// Without the mark, a spreadsheet reads operators' names in its own code page.
	if _, err := io.WriteString(to, "\ufeff"+strings.Join(headings[:noteColumn], ",")+"\n"); err != nil {
		return err
	}
	w := csv.NewWriter(to)
	for r := range t.from(span{}) {
		e := r.entry()
		err := w.Write([]string{tel(e.Number), tel(e.Last), e.Operator, string(e.State), string(e.Network), tel(e.Routing), tel(e.Translation), e.Recipient})
		if err != nil {
			return err
		}
	}
	w.Flush()
	return w.Error()
}
