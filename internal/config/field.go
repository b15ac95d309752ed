package config

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A field is a place in the file, which may or may not hold a value.
//
// A fault makes its field, and those around it, unsound. Checks that span fields look only at
// sound ones, so that one mistake gives one line.
type field struct {
	report *report
	parent *field
	path   string // how messages name it, such as `trunk "exchange": circuits`
	line   int    // of its key, or else of the section that lacks it
	node   *node  // nil if absent
	faulty bool
	hidden bool // what it was meant to hold is unknown, for a fault that is already reported
}

func (f *field) present() bool { return f.node != nil }
func (f *field) absent() bool  { return f.node == nil && !f.hidden }
func (f *field) sound() bool   { return !f.faulty && !f.hidden }

func (f *field) fail(format string, args ...any) {
	if !f.hidden {
		f.report.add(f.line, "%s", joinPath(f.path, fmt.Sprintf(format, args...)))
	}
	for ; f != nil; f = f.parent {
		f.faulty = true
	}
}

func joinPath(path, next string) string {
	if path == "" || next == "" {
		return path + next
	}
	return path + ": " + next
}

// printable keeps a message on one line, whatever the file holds.
func printable(text string) string {
	invisible := func(r rune) bool { return !unicode.IsPrint(r) }
	if text == "" || text != strings.TrimSpace(text) || strings.ContainsFunc(text, invisible) {
		return strconv.Quote(text)
	}
	return text
}

func (f *field) child(name string, line int, n *node) *field {
	return &field{report: f.report, parent: f, path: joinPath(f.path, name), line: line, node: n, hidden: f.hidden}
}

// required reports an absent field, and says what to give.
func (f *field) required(what string) *field {
	if f.absent() {
		f.fail("is missing: give %s", what)
		f.hide()
	}
	return f
}

// onlyWith reports a field that is set though it would have no effect.
func (f *field) onlyWith(condition string) {
	if f.present() && f.sound() {
		f.fail("applies only with %s: remove it", condition)
	}
}

func (f *field) hide() {
	f.node, f.hidden = nil, true
	f.fail("")
}

// entries returns the field's keys and values, whatever the keys are.
func (f *field) entries(example string) []entry {
	if !f.present() {
		return nil
	}
	if f.node.kind == scalar || f.node.kind == list {
		f.fail("expected keys with values, like %q", example)
		f.hide()
		return nil
	}
	return f.node.entries
}

// A section is a field with a fixed set of keys.
type section struct {
	*field
	keys map[string]*field
}

func (s section) key(name string) *field { return s.keys[name] }

// section reports every key but those given.
func (f *field) section(keys ...string) section {
	entries := f.entries(keys[0] + ": ...")
	s := section{f, map[string]*field{}}
	for _, key := range keys {
		s.keys[key] = f.child(key, f.line, nil)
	}
	for _, e := range entries {
		if known, ok := s.keys[e.key]; ok {
			known.line, known.node = e.line, e.value
		}
	}
	for _, e := range entries {
		if _, ok := s.keys[e.key]; !ok {
			s.reportUnknown(e, keys)
		}
	}
	return s
}

func (s section) reportUnknown(e entry, keys []string) {
	name, _, _ := strings.Cut(e.key, "://") // the rest of a URL may be a password
	unknown := s.child(printable(name), e.line, e.value)
	unset := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return s.key(key).present() })
	if meant, _, ok := strings.Cut(e.key, ":"); ok && slices.Contains(unset, meant) {
		unknown.fail("unknown key: put a space after the colon")
		s.key(meant).hide()
		return
	}
	if meant := closest(e.key, unset); meant != "" {
		unknown.fail("unknown key: did you mean %q?", meant)
		s.key(meant).hide()
		return
	}
	unknown.fail("unknown key: the keys here are %s", strings.Join(keys, ", "))
}

// items returns the fields of a list. A single value counts as a list of one.
func (f *field) items() []*field {
	if !f.present() {
		return nil
	}
	var items []*field
	for _, n := range f.node.asList() {
		item := f.child("", f.line, n)
		if f.node.kind == list {
			item.line = n.line
		}
		items = append(items, item)
	}
	return items
}

// sections returns the items of a list, which messages call by the noun and by their name or place.
func (f *field) sections(noun string, keys ...string) []section {
	var sections []section
	for i, item := range f.items() {
		item.path = fmt.Sprintf("%s %d", noun, i+1)
		for _, e := range item.node.entries {
			if e.key == "name" && e.value.text != "" {
				item.path = fmt.Sprintf("%s %q", noun, e.value.text)
			}
		}
		sections = append(sections, item.section(keys...))
	}
	return sections
}

// A parseFunc reads a scalar. Its error gives the value and the remedy; the field adds the place.
type parseFunc[T any] = func(text string) (T, error)

// read returns the field's value, or the fallback if it is absent or at fault.
func read[T any](f *field, fallback T, parse parseFunc[T]) T {
	if !f.present() {
		return fallback
	}
	switch f.node.kind {
	case null:
		f.fail("has no value: give one, or remove it")
	case list, mapping:
		f.fail("expected a single value: write it after the key, and in quotes if it holds brackets or a colon")
	case scalar:
		value, err := parse(strings.TrimSpace(f.node.text))
		if err == nil {
			return value
		}
		f.fail("%v", err)
	}
	return fallback
}

// need returns the value of a field that has no default.
func need[T any](f *field, what string, parse parseFunc[T]) T {
	var zero T
	return read(f.required(what), zero, parse)
}

// readOptional returns nil for an absent field.
func readOptional[T any](f *field, parse parseFunc[T]) *T {
	return read(f, nil, func(text string) (*T, error) {
		value, err := parse(text)
		return &value, err
	})
}

// readList returns the sound items of a list, which must differ from each other.
func readList[T comparable](f *field, parse parseFunc[T]) []T {
	var (
		values []T
		zero   T
	)
	for _, item := range f.items() {
		value := read(item, zero, parse)
		if item.sound() && slices.Contains(values, value) {
			item.fail("%s is listed twice: remove one", item.node.text)
		}
		if item.sound() {
			values = append(values, value)
		}
	}
	return values
}

// notEmpty reports a list that is there, but has nothing in it.
func (f *field) notEmpty(what string) *field {
	if f.present() && len(f.node.asList()) == 0 {
		f.fail("is empty: give %s", what)
	}
	return f
}
