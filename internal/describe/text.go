package describe

import (
	"bufio"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// The columns beneath a head line.
const (
	indent     = 8
	nameWidth  = 35
	valueWidth = 72
)

// WriteText writes a head line, and the parameters beneath it.
func WriteText(w *bufio.Writer, rec *Record) error {
	fmt.Fprintf(w, "%6d  %s\n", rec.Frame, strings.Join(rec.head(), "  "))
	for _, p := range rec.shown() {
		writeLines(w, p.Name, p.lines())
	}
	if rec.Malformed != "" {
		writeLines(w, "fault", []string{rec.Malformed})
		writeLines(w, "octets", rec.Hex.lines())
	}
	_, err := w.Write(nil) // a bufio.Writer keeps its first error
	return err
}

func (r *Record) shown() []parameter {
	shown := slices.DeleteFunc(slices.Clone(r.Parameters), func(p parameter) bool { return p.onlyJSON })
	if r.TCAP != nil {
		for _, c := range r.TCAP.Components {
			shown = append(shown, c.parameters()...)
		}
	}
	return shown
}

func (r *Record) head() []string {
	var circuit, repeat, malformed string
	if r.Repeat {
		repeat = "(repeat)"
	}
	if r.CIC != nil {
		circuit = fmt.Sprint("CIC ", *r.CIC)
	}
	if r.Malformed != "" {
		malformed = "MALFORMED"
	}
	when := time.Time(r.Time).Format("2006-01-02 15:04:05.000000")
	parts := []string{when, r.route, r.Protocol, circuit, r.Type, r.gist, repeat, malformed}
	return slices.DeleteFunc(parts, func(part string) bool { return part == "" })
}

func writeLines(w *bufio.Writer, name string, lines []string) {
	for _, line := range lines {
		fmt.Fprintln(w, strings.TrimRight(fmt.Sprintf("%*s%-*s  %s", indent, "", nameWidth, name, line), " "))
		name = ""
	}
}

// lines fills lines with the fields. One that stands alone needs no name beyond its parameter's.
func (p parameter) lines() (lines []string) {
	switch len(p.Fields) {
	case 0:
		return p.Hex.lines()
	case 1:
		return []string{p.Fields[0].Value}
	}
	for _, f := range p.Fields {
		text, last := f.Name+": "+f.Value, len(lines)-1
		if last >= 0 && utf8.RuneCountInString(lines[last]+text)+2 <= valueWidth {
			lines[last] += "; " + text
		} else {
			lines = append(lines, text)
		}
	}
	return lines
}

func (o octets) lines() (lines []string) {
	const perGroup, perLine = 4, 32
	if len(o) == 0 {
		return []string{"empty"}
	}
	for line := range slices.Chunk(o, perLine) {
		var groups []string
		for group := range slices.Chunk(line, perGroup) {
			groups = append(groups, hex.EncodeToString(group))
		}
		lines = append(lines, strings.Join(groups, " "))
	}
	return lines
}
