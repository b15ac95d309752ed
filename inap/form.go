package inap

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/tandem-gw/tandem/sigtran/ber"
)

// A form is how a Go type is encoded as one element.
type form[T any] struct {
	read  func(ber.Element) (T, error)
	write func(b []byte, tag ber.Tag, v T) []byte
	text  func(T) string
	isSet func(T) bool
	// needsValue is true where the zero value cannot be written.
	needsValue bool
}

// A leaf is a variable bound to a form.
type leaf[T any] struct {
	*form[T]
	variable *T
	fallback T
}

func (f *form[T]) at(variable *T) value { return &leaf[T]{form: f, variable: variable} }

// withDefault is like at, for a variable that takes the fallback when it is absent or not set.
func (f *form[T]) withDefault(variable *T, fallback T) value { return &leaf[T]{f, variable, fallback} }

func (l *leaf[T]) isSet() bool { return l.form.isSet(*l.variable) }
func (l *leaf[T]) reset()      { *l.variable = l.fallback }

func (l *leaf[T]) read(r *reader, name string, e ber.Element) ([]Extra, error) {
	v, err := l.form.read(e)
	if err != nil {
		return nil, err
	}
	*l.variable = v
	if r.describing {
		r.notes = append(r.notes, Field{name, l.text(v)})
	}
	return nil, nil
}

func (l *leaf[T]) write(w *writer, b []byte, f field, _ []Extra) []byte {
	v := *l.variable
	if !l.isSet() {
		v = l.fallback
	}
	if l.needsValue && !l.form.isSet(v) {
		w.missing = f.name
	}
	return l.form.write(b, f.tag, v)
}

func (f form[T]) needingValue() *form[T] {
	f.needsValue = true
	return &f
}

func (f form[T]) setIf(isSet func(T) bool) *form[T] {
	f.isSet = isSet
	return &f
}

func nonZero[T comparable](v T) bool {
	var zero T
	return v != zero
}

func show[T any](v T) string { return fmt.Sprint(v) }

// numeric returns a form for an INTEGER or an ENUMERATED. None in these protocols has over 32 bits.
func numeric[T any](from func(int) T, to func(T) int, text func(T) string, isSet func(T) bool) *form[T] {
	return &form[T]{
		read: func(e ber.Element) (T, error) {
			n, err := e.Int()
			if err == nil && n != int64(int32(n)) {
				err = fmt.Errorf("%d does not fit in 32 bits", n)
			}
			return from(int(n)), err
		},
		write: func(b []byte, tag ber.Tag, v T) []byte { return ber.AppendInt(b, tag, int64(to(v))) },
		text:  text, isSet: isSet,
	}
}

func integerOf[T ~int]() *form[T] {
	return numeric(func(n int) T { return T(n) }, func(v T) int { return int(v) }, show, nonZero)
}

// oneOfTwo returns a form for an ENUMERATED in which 1 is true.
func oneOfTwo(no, yes string) *form[bool] {
	return numeric(
		func(n int) bool { return n == 1 },
		func(v bool) int { return pick(v, 1, 0) },
		func(v bool) string { return pick(v, yes, no) }, nonZero)
}

func pick[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}

// stringOf returns a form for an OCTET STRING.
func stringOf[T any](parse func([]byte) (T, error), put func(T, []byte) []byte, text func(T) string, isSet func(T) bool) *form[T] {
	return &form[T]{
		read: func(e ber.Element) (v T, err error) {
			b, err := e.Bytes()
			if err != nil {
				return v, err
			}
			return parse(b)
		},
		write: func(b []byte, tag ber.Tag, v T) []byte { return ber.Append(b, tag, put(v, make([]byte, 0, 16))) },
		text:  text, isSet: isSet,
	}
}

func octetsOf[T ~[]byte | ~string](text func(T) string) *form[T] {
	return stringOf(
		func(b []byte) (T, error) { return T(b), nil },
		func(v T, b []byte) []byte { return append(b, v...) },
		text, func(v T) bool { return len(v) > 0 }).needingValue()
}

var (
	integer = integerOf[int]()
	// integerOrNil is for where 0 differs from absence.
	integerOrNil = numeric(
		func(n int) *int { return &n },
		func(n *int) int { return *pick(n != nil, n, new(int)) },
		func(n *int) string { return strconv.Itoa(*n) }, nonZero).needingValue()

	octets  = octetsOf(hexText)
	ia5Text = octetsOf(strconv.Quote)

	boolean = &form[bool]{
		read: func(e ber.Element) (bool, error) {
			n, err := e.Int()
			return n != 0, err
		},
		write: func(b []byte, tag ber.Tag, v bool) []byte { return ber.AppendInt(b, tag, pick[int64](v, -1, 0)) },
		text:  strconv.FormatBool, isSet: nonZero[bool],
	}
	setIfFalse = boolean.setIf(func(v bool) bool { return !v })

	// null is true where it is present.
	null = &form[bool]{
		read:  func(ber.Element) (bool, error) { return true, nil },
		write: func(b []byte, tag ber.Tag, _ bool) []byte { return ber.Append(b, tag, nil) },
		text:  func(bool) string { return "present" }, isSet: nonZero[bool],
	}
)

func trueByDefault(variable *bool) value { return setIfFalse.withDefault(variable, true) }

// Forever is a duration without end, in the fields that allow one.
const Forever time.Duration = math.MaxInt64

// A span is a time, counted in a unit within a range.
type span struct {
	unit        time.Duration
	least, most int
	endless     *int // the count that stands for Forever
}

const tenth = 100 * time.Millisecond

func (s span) form() *form[time.Duration] {
	text := func(d time.Duration) string { return pick(d == Forever, "without end", d.String()) }
	return numeric(s.duration, s.count, text, nonZero)
}

func (s span) duration(count int) time.Duration {
	if s.endless != nil && count == *s.endless {
		return Forever
	}
	return time.Duration(count) * s.unit
}

func (s span) count(d time.Duration) int {
	if s.endless != nil && d == Forever {
		return *s.endless
	}
	d = min(max(d, time.Duration(s.least)*s.unit), time.Duration(s.most)*s.unit)
	return int(d/s.unit) + pick(d%s.unit > 0, 1, 0)
}

func nameOf[T ~int](names map[T]string, what string, v T) string {
	if name, ok := names[v]; ok {
		return name
	}
	return fmt.Sprintf("%s %d", what, int(v))
}
