package inap

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tandem-gw/tandem/sigtran/ber"
)

// A group is a SEQUENCE or a CHOICE. The tag of a field that is a CHOICE wraps that of its
// alternative, so on the wire the two differ only in how many elements they hold.
type group struct {
	fields   []field
	isChoice bool
	optional bool   // as an argument, it is left out when empty
	finish   func() // runs once the group has been read
}

func sequence(fields ...field) group { return group{fields: fields} }

// choice returns a group of which the first alternative that has something to send is written.
func choice(alternatives ...field) group { return group{fields: alternatives, isChoice: true} }

func (g group) then(finish func()) group {
	g.finish = finish
	return g
}

func (g group) isSet() bool { return slices.ContainsFunc(g.fields, field.sends) }

func (g group) reset() {
	for _, f := range g.fields {
		if f.value != nil {
			f.value.reset()
		}
	}
}

// index finds the typed field with the tag, or returns -1.
func (g group) index(tag ber.Tag) int {
	return slices.IndexFunc(g.fields, func(f field) bool { return f.tag == tag.Primitive() && f.value != nil })
}

var errPrimitive = errors.New("it is primitive, and should hold other elements")

// readArgument reads a whole argument: a SEQUENCE under its own tag, or one alternative of a CHOICE.
func (g group) readArgument(r *reader, b []byte) ([]Extra, error) {
	g.reset()
	if len(b) == 0 {
		return g.readContents(r, "", nil)
	}
	e, _, err := ber.Read(b)
	isUniversal := e.Tag.Primitive() == ber.Tag(e.Tag.Number())
	switch {
	case err != nil:
		return nil, inField("argument", err)
	case g.isChoice && (g.index(e.Tag) >= 0 || !isUniversal):
		return g.readContents(r, "", e.Raw)
	case !g.isChoice && e.Tag == ber.Sequence:
		return g.readContents(r, "", e.Value)
	}
	return nil, fmt.Errorf("%w: the argument cannot be %v", ErrMistyped, e.Tag)
}

func (g group) read(r *reader, name string, e ber.Element) ([]Extra, error) {
	if !e.Tag.IsConstructed() {
		return nil, errPrimitive
	}
	return g.readContents(r, name, e.Value)
}

func (g group) readContents(r *reader, name string, b []byte) (extra []Extra, err error) {
	var seen uint64
	for e, err := range ber.Elements(b) {
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ErrMistyped, err)
		}
		switch i := g.index(e.Tag); {
		case i < 0:
			r.noteUntyped(name, e)
			extra = append(extra, Extra{Tag: e.Tag, Raw: e.Raw})
		case seen>>i&1 != 0: // of two with one tag, the first counts
			r.noteUntyped(name, e)
		default:
			seen |= 1 << i
			kept, err := g.fields[i].read(r, e)
			if err != nil {
				return nil, err
			}
			if !kept.isEmpty() {
				extra = append(extra, kept)
			}
		}
		if g.isChoice {
			break
		}
	}
	for i, f := range g.fields {
		if f.required && seen>>i&1 == 0 && (!g.isChoice || len(b) == 0) {
			return nil, fmt.Errorf("%w: no %s", ErrMissingParameter, f.name)
		}
	}
	if g.finish != nil {
		g.finish()
	}
	return extra, nil
}

func (g group) writeArgument(w *writer, b []byte, extra []Extra) []byte {
	switch {
	case g.optional && !g.isSet() && len(extra) == 0:
		return b
	case g.isChoice:
		return g.writeChoice(w, b, "", extra)
	}
	return g.write(w, b, field{tag: ber.Sequence}, extra)
}

func (g group) write(w *writer, b []byte, f field, extra []Extra) []byte {
	return ber.Nest(b, f.tag, func(b []byte) []byte {
		if g.isChoice {
			return g.writeChoice(w, b, f.name, extra)
		}
		return g.writeSequence(w, b, extra)
	})
}

// writeChoice keeps to the alternative that was received, if any of it was kept.
func (g group) writeChoice(w *writer, b []byte, name string, extra []Extra) []byte {
	first := slices.IndexFunc(g.fields, field.sends)
	if len(extra) > 0 {
		kept := extra[0]
		if i := g.index(kept.Tag); i >= 0 && (kept.Inside != nil || g.fields[i].required) {
			return g.fields[i].write(w, b, kept)
		}
		if first < 0 {
			return append(b, kept.Raw...)
		}
	}
	if first < 0 {
		w.missing = cmp.Or(name, g.fields[0].name)
		return b
	}
	return g.fields[first].write(w, b, Extra{})
}

func (g group) writeSequence(w *writer, b []byte, extra []Extra) []byte {
	b = g.writeUntyped(b, -1, extra)
	for i, f := range g.fields {
		var kept Extra
		if at := slices.IndexFunc(extra, func(e Extra) bool { return g.index(e.Tag) == i }); at >= 0 {
			kept = extra[at]
		}
		b = g.writeUntyped(f.write(w, b, kept), i, extra)
	}
	return b
}

// writeUntyped adds the untyped fields that follow field i, in the order they came.
func (g group) writeUntyped(b []byte, i int, extra []Extra) []byte {
	for _, e := range extra {
		if g.index(e.Tag) < 0 && g.predecessor(e.Tag) == i {
			b = append(b, e.Raw...)
		}
	}
	return b
}

// predecessor finds the field with the highest tag that is not above this one, or returns -1.
func (g group) predecessor(tag ber.Tag) int {
	best := -1
	for i, f := range g.fields {
		if f.tag <= tag.Primitive() && (best < 0 || f.tag > g.fields[best].tag) {
			best = i
		}
	}
	return best
}

// A list is a SEQUENCE OF or a SET OF, with at least one item.
type list[T any] struct {
	items *[]T
	tag   ber.Tag
	bind  func(*T) value
}

func listOf[T any](items *[]T, tag ber.Tag, bind func(*T) value) list[T] {
	return list[T]{items, tag, bind}
}

func (l list[T]) isSet() bool { return len(*l.items) > 0 }
func (l list[T]) reset()      { *l.items = nil }

func (l list[T]) read(r *reader, name string, e ber.Element) (extra []Extra, err error) {
	if !e.Tag.IsConstructed() {
		return nil, errPrimitive
	}
	for e, err := range ber.Elements(e.Value) {
		if err != nil {
			return nil, err
		}
		if e.Tag.Primitive() != l.tag.Primitive() {
			return nil, fmt.Errorf("an item is %v, and should be %v", e.Tag, l.tag)
		}
		var item T
		v, notes := l.bind(&item), len(r.notes)
		v.reset()
		inside, err := v.read(r, name, e)
		if err != nil {
			return nil, err
		}
		r.gather(name, notes)
		*l.items, extra = append(*l.items, item), append(extra, Extra{Tag: e.Tag, Inside: inside})
	}
	if !l.isSet() {
		return nil, fmt.Errorf("%w: the list is empty", ErrMissingParameter)
	}
	if !slices.ContainsFunc(extra, func(e Extra) bool { return !e.isEmpty() }) {
		return nil, nil
	}
	return extra, nil
}

func (l list[T]) write(w *writer, b []byte, f field, extra []Extra) []byte {
	if !l.isSet() {
		w.missing = f.name
	}
	return ber.Nest(b, f.tag, func(b []byte) []byte {
		for i := range *l.items {
			var inside []Extra
			if len(extra) == len(*l.items) {
				inside = extra[i].Inside
			}
			b = l.bind(&(*l.items)[i]).write(w, b, field{tag: l.tag, name: f.name}, inside)
		}
		return b
	})
}

// An either is primitive in some protocols and constructed in others. Both forms are read.
type either struct {
	primitive, constructed value
	writesConstructed      bool
}

func (v either) form(constructed bool) value {
	if constructed {
		return v.constructed
	}
	return v.primitive
}

func (v either) isSet() bool { return v.primitive.isSet() }
func (v either) reset()      { v.primitive.reset() }

func (v either) read(r *reader, name string, e ber.Element) ([]Extra, error) {
	return v.form(e.Tag.IsConstructed()).read(r, name, e)
}

func (v either) write(w *writer, b []byte, f field, inside []Extra) []byte {
	return v.form(v.writesConstructed).write(w, b, f, inside)
}
