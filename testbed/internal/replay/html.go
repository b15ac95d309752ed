package replay

import (
	_ "embed"
	"html/template"
	"io"
	"strings"
)

//go:embed report.html
var reportText string

var reportTemplate = template.Must(template.New("report").Parse(reportText))

// maxInReport is how many calls of each outcome a report shows, so that a browser can open it.
const maxInReport = 1000

// HTMLPrinter writes a report that stands alone: it has no script, and loads nothing.
type HTMLPrinter struct {
	Out   io.Writer
	Title string
	calls map[Outcome][]reportedCall
}

type reportedCall struct {
	Result
	Place   string
	Ladders []reportedLadder
}

type reportedLadder struct {
	Title   string
	Parties []string
	Arrows  []reportedArrow
}

type reportedArrow struct {
	Label     string
	Gap       int // between which two parties, from 1
	Leftwards bool
}

// Result implements Printer.
func (p *HTMLPrinter) Result(r Result) error {
	if p.calls == nil {
		p.calls = map[Outcome][]reportedCall{}
	}
	if len(p.calls[r.Outcome]) == maxInReport {
		return nil
	}
	neighbour, own := r.points()
	c := reportedCall{Result: r, Place: r.place(), Ladders: []reportedLadder{reportLadder("Captured", r.Captured, neighbour, own)}}
	if r.Outcome != Skipped {
		c.Ladders = append(c.Ladders, reportLadder("Replayed", r.Replayed, neighbour, "Tandem", r.sipSide()))
	}
	p.calls[r.Outcome] = append(p.calls[r.Outcome], c)
	return nil
}

func reportLadder(title string, steps []Step, parties ...string) reportedLadder {
	l := reportedLadder{Title: title, Parties: parties}
	for _, a := range arrowsOf(steps) {
		l.Arrows = append(l.Arrows, reportedArrow{a.Label, min(a.From, a.To) + 1, a.To < a.From})
	}
	return l
}

// Summary implements Printer.
func (p *HTMLPrinter) Summary(s Summary) error {
	type section struct {
		Outcome Outcome
		Title   string
		Count   int
		Calls   []reportedCall
	}
	return reportTemplate.Execute(p.Out, struct {
		Summary
		Title    string
		Notes    []string
		Sections []section
	}{s, p.Title, append(strings.FieldsFunc(s.notes(), func(r rune) bool { return r == '\n' }), s.Warnings...), []section{
		{Differs, "Differ", s.Differs, p.calls[Differs]},
		{Skipped, "Skipped", s.Skipped, p.calls[Skipped]},
		{Matched, "Matched", s.Matched, p.calls[Matched]},
	}})
}
