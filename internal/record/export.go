package record

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
)

// A Format is a kind of file that records are exported as.
type Format string

// The formats.
const (
	// CSV writes numbers as tel:+441632960001, which a spreadsheet leaves alone.
	CSV Format = "csv"
	// PlainCSV writes them as +441632960001, for programs. A spreadsheet would drop the plus.
	PlainCSV  Format = "plain-csv"
	JSONLines Format = "jsonl"
)

// ContentType is the format's media type.
func (f Format) ContentType() string {
	if f == JSONLines {
		return "application/jsonl"
	}
	return "text/csv; charset=utf-8"
}

// Export writes every record that matches, the earliest first. It holds one page at a time, and no
// connection while it waits for w. If the filter or the format is at fault, or the database is away
// from the start, it fails before it has written anything.
func (b *Book) Export(ctx context.Context, w io.Writer, f Filter, format Format) error {
	out := bufio.NewWriterSize(w, 64<<10)
	write, err := format.begin(out)
	if err != nil {
		return err
	}
	s, err := b.newScan(f, earliestFirst)
	if err != nil {
		return err
	}
	b.catchUp()
	var latest int64 // or a slow reader would chase new calls for ever
	if err := b.db.One(ctx, "SELECT coalesce(max(id), 0) FROM calls").Scan(&latest); err != nil {
		return err
	}
	s.last = min(s.last, latest)
	var page []Record
	for !s.done() {
		if page, err = s.step(ctx, page[:0], MaxPage); err != nil {
			return err
		}
		for i := range page {
			if err := write(&page[i]); err != nil {
				return err
			}
		}
	}
	return out.Flush()
}

// begin writes what goes ahead of the records, and returns the function that writes one.
func (f Format) begin(out *bufio.Writer) (func(*Record) error, error) {
	switch f {
	case CSV:
		return beginCSV(out, "tel:")
	case PlainCSV:
		return beginCSV(out, "")
	case JSONLines:
		encoder := json.NewEncoder(out)
		return func(r *Record) error { return encoder.Encode(r) }, nil
	default:
		return nil, fmt.Errorf("%w: %.40q is not a format: use %s, %s or %s", ErrBadSearch, f, CSV, PlainCSV, JSONLines)
	}
}
