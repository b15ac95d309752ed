package main

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/tandem-gw/tandem/internal/describe"
	"github.com/tandem-gw/tandem/internal/trace"
)

// printLadder gives each message a line: its number, its time, an arrow, and what it says.
func printLadder(out output, l trace.Ladder, verbose bool) {
	if len(l.Steps) == 0 {
		out.linef("Call %s has no messages.", l.Call)
		return
	}
	began := l.Steps[0].Time
	out.linef("Call %s, from %s", l.Call, clock(began))
	out.linef("")
	columns := ladderColumns(l)
	var heading string
	for i, p := range l.Parties {
		heading = fmt.Sprintf("%-*s%s", columns[i], heading, safe(p.Name))
	}
	out.linef("%3s %8s  %s", "", "seconds", heading)
	for i, s := range l.Steps {
		out.linef("%3d %8.3f  %s  %s", i+1, s.Time.Sub(began).Seconds(), rung(columns, s), remark(s))
	}
	for _, note := range ladderNotes(l) {
		out.linef("%s", note)
	}
	if verbose {
		for i, s := range l.Steps {
			out.linef("")
			out.linef("%d. %s %s, from %s to %s", i+1, s.Protocol, s.Label, l.Parties[s.From].Name, l.Parties[s.To].Name)
			printMessage(out, s.View)
		}
	}
}

func ladderNotes(l trace.Ladder) (notes []string) {
	if l.StartLost {
		notes = append(notes, "The first messages are no longer kept.")
	}
	if l.Omitted > 0 {
		notes = append(notes, "From the middle, "+plural(l.Omitted, "message")+" could not be shown.")
	}
	if l.Live {
		notes = append(notes, "The call is in progress.")
	}
	return notes
}

// ladderColumns places each party's line, far enough from the last for its name and for the labels.
func ladderColumns(l trace.Ladder) []int {
	const narrowest, shaft = 14, 7
	gaps := make([]int, len(l.Parties))
	for i, p := range l.Parties {
		gaps[i] = max(narrowest, utf8.RuneCountInString(safe(p.Name))+2)
	}
	for _, s := range l.Steps {
		gaps[labelGap(s)] = max(gaps[labelGap(s)], len(label(s))+shaft)
	}
	columns := make([]int, len(gaps))
	for i := 1; i < len(gaps); i++ {
		columns[i] = columns[i-1] + gaps[i-1]
	}
	return columns
}

// labelGap is the last that an arrow crosses, which is beside the neighbour.
func labelGap(s trace.Step) int { return max(s.From, s.To, 1) - 1 }

func label(s trace.Step) []rune {
	const longest = 40
	text := []rune(safe(s.Label))
	if len(text) > longest {
		text = append(text[:longest-1], '…')
	}
	return text
}

func rung(columns []int, s trace.Step) string {
	line := []rune(strings.Repeat(" ", columns[len(columns)-1]+1))
	for _, column := range columns {
		line[column] = '│'
	}
	left, right := columns[min(s.From, s.To)], columns[max(s.From, s.To)]
	if left == right {
		return string(line)
	}
	for i := left + 1; i < right; i++ {
		line[i] = '─'
	}
	copy(line[columns[labelGap(s)]+3:], []rune(" "+string(label(s))+" "))
	if s.From < s.To {
		line[right-1] = '>'
	} else {
		line[left+1] = '<'
	}
	return string(line)
}

func remark(s trace.Step) string {
	switch {
	case s.Malformed != "":
		return "malformed: " + s.Malformed
	case s.Repeat:
		return "repeated"
	default:
		return s.Summary
	}
}

func printMessage(out output, v describe.View) {
	if v.Text == "" {
		printFields(out, v.Fields, "    ")
	}
	for line := range strings.Lines(v.Text) {
		out.linef("    %s", strings.TrimRight(line, "\r\n"))
	}
	if v.Hex != "" {
		out.linef("    octets: %s", v.Hex)
	}
}

func printFields(out output, fields []describe.Node, indent string) {
	for _, f := range fields {
		out.linef("%s%s: %s", indent, f.Name, f.Value)
		printFields(out, f.Fields, indent+"  ")
	}
}
