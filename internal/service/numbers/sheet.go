package numbers

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/runes"
	"golang.org/x/text/transform"
)

// The columns, in the order of an export.
const (
	numberColumn = iota
	lastColumn
	operatorColumn
	stateColumn
	networkColumn
	routingColumn
	translationColumn
	recipientColumn
	noteColumn // for people, and passed over
	unnamedColumn
)

var headings = []string{"number", "last", "operator", "state", "network", "routing", "translation", "recipient", "note"}

const (
	// headSize is how far into a file its headings are looked for.
	headSize = 16 << 10
	// maxRow bounds what a quotation mark that is never closed can swallow, in octets.
	maxRow = 1 << 20
)

// A sheet reads CSV as spreadsheets save it.
type sheet struct {
	source  *io.LimitedReader
	reader  *csv.Reader
	columns []int // what each cell of a row is
	above   int   // the lines before the reader's first
}

// decoded gives a file as UTF-8 whose lines end in newlines.
func decoded(file io.Reader) (*bufio.Reader, error) {
	raw := bufio.NewReader(file)
	start, err := raw.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	unmarked := unicode.UTF8
	if i := bytes.IndexByte(start, 0); i >= 0 {
		unmarked = unicode.UTF16([]unicode.Endianness{unicode.BigEndian, unicode.LittleEndian}[i], unicode.IgnoreBOM)
	}
	text := bufio.NewReaderSize(transform.NewReader(raw, unicode.BOMOverride(unmarked.NewDecoder())), headSize)
	head, err := text.Peek(headSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if bytes.Count(head, []byte("\n")) >= bytes.Count(head, []byte("\r"))/4 && bytes.Contains(head, []byte("\n")) {
		return text, nil
	}
	return bufio.NewReaderSize(transform.NewReader(text, runes.Map(func(r rune) rune {
		if r == '\r' {
			return '\n'
		}
		return r
	})), headSize), nil
}

// openSheet passes over whatever is above the headings, and learns the separator from them.
func openSheet(file io.Reader) (*sheet, error) {
	text, err := decoded(file)
	if err != nil {
		return nil, err
	}
	s := &sheet{source: &io.LimitedReader{R: text}}
	for read := 0; read < headSize && err == nil; {
		var line []byte
		line, err = text.ReadSlice('\n')
		read, s.above = read+len(line), s.above+1
		for _, separator := range ",;\t|" {
			cells, _ := newReader(bytes.NewReader(line), separator).Read() // what is not CSV is not the headings
			if s.columns = columnsOf(cells); slices.Contains(s.columns, numberColumn) && slices.Contains(s.columns, operatorColumn) {
				s.reader = newReader(s.source, separator)
				return s, s.checkHeadings(cells)
			}
		}
	}
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return nil, err
	}
	return nil, refuse(ErrInvalid, "the file has no headings: save it as CSV, with a row that names number, operator, and any of %s",
		strings.Join(slices.Delete(slices.Clone(headings), operatorColumn, operatorColumn+1)[1:], ", "))
}

func newReader(text io.Reader, separator rune) *csv.Reader {
	r := csv.NewReader(text)
	r.Comma, r.FieldsPerRecord, r.LazyQuotes, r.ReuseRecord = separator, -1, true, true
	return r
}

// trim takes off spaces, and the quotation marks that were not read as such because of them.
func trim(cell string) string {
	return strings.TrimSpace(strings.Trim(strings.TrimSpace(cell), "\"\ufeff\u200b\x1a"))
}

// columnsOf gives -1 for a heading that is unknown.
func columnsOf(cells []string) []int {
	columns := make([]int, len(cells))
	for i, cell := range cells {
		switch heading := strings.ToLower(trim(cell)); heading {
		case "":
			columns[i] = unnamedColumn
		case "notes", "comment", "comments", "remark", "remarks", "description":
			columns[i] = noteColumn
		default:
			columns[i] = slices.Index(headings, heading)
		}
	}
	return columns
}

// checkHeadings refuses one that is unknown, since a misspelt state would otherwise allocate every number.
func (s *sheet) checkHeadings(cells []string) error {
	for i, column := range s.columns {
		switch {
		case column < 0:
			return refuse(ErrInvalid, "row %d: the heading %.40q is unknown: give one of %s", s.above, cells[i], strings.Join(headings, ", "))
		case column < noteColumn && slices.Index(s.columns, column) < i:
			return refuse(ErrInvalid, "row %d: the heading %s is there twice: remove one", s.above, headings[column])
		}
	}
	return nil
}

// next gives the next row that says anything, and io.EOF after the last. A fault of the row alone is an
// ErrInvalid.
func (s *sheet) next() (e Entry, row int, err error) {
	for {
		s.source.N = maxRow
		cells, err := s.reader.Read()
		if err != nil && s.source.N > 0 {
			return e, 0, err
		}
		if err == nil {
			row, _ = s.reader.FieldPos(0)
		}
		if row += s.above; s.source.N == 0 {
			s.source.R = strings.NewReader("") // there is no telling where the next row starts
			return e, row, refuse(ErrInvalid, "it is above %d octets: look for a quotation mark that is not closed", maxRow)
		}
		e, err = s.entry(cells)
		if err != nil || e != (Entry{}) && !strings.EqualFold(e.Number, headings[numberColumn]) {
			return e, row, err
		}
	}
}

func (s *sheet) entry(cells []string) (Entry, error) {
	var v [unnamedColumn + 1]string
	for i, cell := range cells {
		column := unnamedColumn
		if i < len(s.columns) {
			column = s.columns[i]
		}
		switch v[column] = trim(cell); {
		case column == unnamedColumn && v[column] != "":
			return Entry{}, refuse(ErrInvalid, "%.40q is in column %d, which has no heading: remove it, or head the column note", cell, i+1)
		case strings.Contains(v[column], "\n"): // the rows that an open quotation mark takes in would be lost
			return Entry{}, refuse(ErrInvalid, "%.40q goes on in the next line: join the two, or close its quotation mark", cell)
		}
	}
	return Entry{v[numberColumn], v[lastColumn], Holding{
		v[operatorColumn], State(v[stateColumn]), Route{Network(v[networkColumn]), v[routingColumn], v[translationColumn]}, v[recipientColumn],
	}}, nil
}
