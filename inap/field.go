package inap

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/tandem-gw/tandem/sigtran/ber"
)

// A value is a variable, or several, bound to an encoding. Its tag is the field's.
type value interface {
	// read returns what it finds inside e and has no variable for.
	read(r *reader, name string, e ber.Element) (inside []Extra, err error)
	write(w *writer, b []byte, f field, inside []Extra) []byte
	// isSet reports whether there is anything to write that absence would not say.
	isSet() bool
	// reset gives the variables the values that absence stands for.
	reset()
}

// errForeignForm is from a value that is another vendor's own: present, but to be kept as it is.
var errForeignForm = errors.New("not in the standard's form")

// A field is one row of a layout, which serves for reading, writing and describing.
type field struct {
	tag      ber.Tag // in its primitive form
	name     string
	value    value
	required bool
	lacking  bool // from this protocol: it is read if it comes, and never written from its variables
	withheld bool
	forced   bool
}

// optional returns the field [n], which is passed over if it is malformed.
func optional(n uint32, name string, v value) field {
	return field{tag: ber.Context(n), name: name, value: v}
}

// required returns the field [n]. Among the alternatives of a choice it may be absent, but it may
// not be malformed.
func required(n uint32, name string, v value) field {
	return field{tag: ber.Context(n), name: name, value: v, required: true}
}

// shown returns a field that no struct has. It is kept as an extra, and Describe can still read it.
func shown[T any](n uint32, name string, f *form[T]) field {
	return optional(n, name, f.at(new(T))).onlyIf(false)
}

// untypedFrom marks where untyped fields with this tag or a higher one belong, in a sequence whose
// tags do not ascend.
func untypedFrom(n uint32) field { return field{tag: ber.Context(n)} }

// untagged gives the field its type's own tag.
func (f field) untagged(universal ber.Tag) field {
	f.tag = universal.Primitive()
	return f
}

// onlyIf says whether the protocol has the field.
func (f field) onlyIf(has bool) field {
	f.lacking = !has
	return f
}

// when says whether the field may be written. It is read either way.
func (f field) when(condition bool) field {
	f.withheld = !condition
	return f
}

// always has the field written even if it is not set.
func (f field) always() field {
	f.forced = true
	return f
}

func (f field) sends() bool {
	return f.value != nil && !f.lacking && !f.withheld && (f.forced || f.value.isSet())
}

// read returns what must be kept of e for it to be written again, which is often nothing.
func (f field) read(r *reader, e ber.Element) (Extra, error) {
	whole, notes := Extra{Tag: e.Tag, Raw: e.Raw}, len(r.notes)
	inside, err := f.value.read(r, f.name, e)
	switch {
	case err == nil && (f.lacking || inside == nil && f.statesDefault()):
		return whole, nil
	case err == nil:
		return Extra{Tag: e.Tag, Inside: inside}, nil
	case f.required && !errors.Is(err, errForeignForm):
		return Extra{}, inField(f.name, err)
	}
	f.value.reset()
	r.notes = r.notes[:notes]
	r.noteUntyped(f.name, e)
	return whole, nil
}

// statesDefault reports that what has just been read would not be written. A group cannot tell,
// since its conditions were settled before it was read.
func (f field) statesDefault() bool {
	_, isGroup := f.value.(group)
	return !isGroup && !f.required && !f.forced && !f.value.isSet()
}

func inField(name string, err error) error {
	if errors.Is(err, ErrMissingParameter) || errors.Is(err, ErrMistyped) {
		return fmt.Errorf("%s: %w", name, err)
	}
	return fmt.Errorf("%s: %w: %w", name, ErrMistyped, err)
}

func (f field) write(w *writer, b []byte, kept Extra) []byte {
	switch {
	case kept.Raw != nil && (f.required || !f.sends()):
		return append(b, kept.Raw...)
	case f.required || f.sends() || kept.Inside != nil:
		return f.value.write(w, b, f, kept.Inside)
	}
	return b
}

func (e Extra) isEmpty() bool { return e.Raw == nil && e.Inside == nil }

// A reader takes notes, if it is describing.
type reader struct {
	describing bool
	notes      []Field
}

func (r *reader) noteUntyped(within string, e ber.Element) {
	if r.describing {
		name := strings.TrimSpace(within + " " + strings.TrimSuffix(e.Tag.String(), " constructed"))
		r.notes = append(r.notes, Field{name, hexText(e.Value)})
	}
}

func hexText(b []byte) string {
	if len(b) == 0 {
		return "empty"
	}
	return hex.EncodeToString(b)
}

// gather makes one note of all those since the first few.
func (r *reader) gather(name string, first int) {
	if len(r.notes) <= first {
		return
	}
	text := r.notes[first].Value
	for _, note := range r.notes[first+1:] {
		text += ", " + note.Name + " " + note.Value
	}
	r.notes = append(r.notes[:first], Field{name, text})
}

// A writer remembers a field that could not be written for want of a value.
type writer struct{ missing string }
