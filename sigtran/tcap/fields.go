package tcap

import (
	"fmt"

	"github.com/tandem-gw/tandem/sigtran/ber"
)

// fields reads the elements of a SEQUENCE in turn. After its first error it finds no more.
type fields struct {
	next   ber.Element // zero at the end
	rest   []byte
	err    error
	broken bool // the error is in the encoding, and not in the choice of elements
}

func fieldsOf(b []byte) fields {
	f := fields{rest: b}
	f.take()
	return f
}

// take returns the next element, whatever it is.
func (f *fields) take() ber.Element {
	e := f.next
	f.next = ber.Element{}
	if len(f.rest) > 0 && f.err == nil {
		f.next, f.rest, f.err = ber.Read(f.rest)
		f.broken = f.err != nil
	}
	return e
}

func (f *fields) optional(tag ber.Tag) (ber.Element, bool) {
	if f.next.Tag != tag {
		return ber.Element{}, false
	}
	return f.take(), true
}

func (f *fields) required(tag ber.Tag, what string) ber.Element {
	e, ok := f.optional(tag)
	if !ok {
		f.fail(fmt.Errorf("the %s is missing", what))
	}
	return e
}

// explicit returns the one element that stands inside another, under an explicit tag.
func (f *fields) explicit(outer ber.Element, tag ber.Tag, what string) ber.Element {
	inner := fieldsOf(outer.Value)
	e := inner.required(tag, what)
	f.fail(inner.end())
	return e
}

// integer reads an element that must lie within a range.
func (f *fields) integer(e ber.Element, what string, lowest, highest int64) int64 {
	n, err := e.Int()
	if err == nil && (n < lowest || n > highest) {
		err = fmt.Errorf("%s %d is outside %d to %d", what, n, lowest, highest)
	}
	f.fail(err)
	return n
}

func (f *fields) fail(err error) {
	if f.err == nil && err != nil {
		f.err, f.next = err, ber.Element{}
	}
}

// end returns the first error, counting as one any element that is left over.
func (f *fields) end() error {
	if f.next.Raw != nil {
		f.fail(fmt.Errorf("%v is out of place", f.next.Tag))
	}
	return f.err
}
