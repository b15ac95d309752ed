// Package ladder draws message sequences as text.
package ladder

import (
	"strings"
	"unicode/utf8"
)

// An Arrow is a message between two neighbouring parties, given by their places.
type Arrow struct {
	From, To int
	Label    string
}

// Draw returns the lines of a diagram, all of one width.
func Draw(parties []string, arrows []Arrow) []string {
	const margin, minimum = 6, 14
	gaps := make([]int, len(parties)-1)
	for i := range gaps {
		gaps[i] = max(minimum, width(parties[i])+1)
	}
	for _, a := range arrows {
		gap := min(a.From, a.To)
		gaps[gap] = max(gaps[gap], width(a.Label)+margin)
	}

	var head strings.Builder
	for i, gap := range gaps {
		head.WriteString(pad(parties[i], gap+1))
	}
	head.WriteString(parties[len(gaps)])
	lines := []string{head.String()}
	for _, a := range arrows {
		line := "│"
		for i, gap := range gaps {
			if i == min(a.From, a.To) {
				line += a.draw(gap) + "│"
			} else {
				line += pad("", gap) + "│"
			}
		}
		lines = append(lines, pad(line, width(lines[0])))
	}
	return lines
}

func (a Arrow) draw(gap int) string {
	shaft := "─ " + a.Label + " " + strings.Repeat("─", gap-width(a.Label)-5)
	if a.From < a.To {
		return "─" + shaft + ">"
	}
	return "<" + shaft + "─"
}

// Beside joins two blocks of lines, side by side.
func Beside(left, right []string) []string {
	const gutter = 4
	widest := 0
	for _, line := range left {
		widest = max(widest, width(line))
	}
	lines := make([]string, max(len(left), len(right)))
	copy(lines, left)
	for i, line := range right {
		lines[i] = pad(lines[i], widest+gutter) + line
	}
	return lines
}

// Indent returns a block as text, set in from the margin.
func Indent(lines []string) string {
	var b strings.Builder
	for _, line := range lines {
		b.WriteString(strings.TrimRight("    "+line, " ") + "\n")
	}
	return b.String()
}

func width(s string) int { return utf8.RuneCountInString(s) }

func pad(s string, n int) string { return s + strings.Repeat(" ", max(0, n-width(s))) }
