package replay

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tandem-gw/tandem/testbed/internal/ladder"
)

// A Printer writes results as they come, and then the summary.
type Printer interface {
	Result(Result) error
	Summary(Summary) error
}

// JSONPrinter writes one object. The details come first, so that they need not be held in memory.
type JSONPrinter struct {
	Out     io.Writer
	started bool
}

// Result implements Printer.
func (p *JSONPrinter) Result(r Result) error {
	lead := ",\n"
	if !p.started {
		lead, p.started = "{\"details\":[\n", true
	}
	text, err := json.Marshal(r)
	if err == nil {
		_, err = fmt.Fprintf(p.Out, "%s%s", lead, text)
	}
	return err
}

// Summary implements Printer.
func (p *JSONPrinter) Summary(s Summary) error {
	lead := "\n],"
	if !p.started {
		lead = `{"details":[],`
	}
	text, err := json.Marshal(s)
	if err == nil {
		_, err = fmt.Fprintf(p.Out, "%s%s\n", lead, text[1:])
	}
	return err
}

// few is how many calls are all shown in full, whatever became of them.
const few = 3

// TextPrinter writes for people: the calls that differ as two ladders, and a line for each that was
// skipped.
type TextPrinter struct {
	Out     io.Writer
	Verbose bool // matched calls get their ladders too
	matched []Result
}

// Result implements Printer.
func (p *TextPrinter) Result(r Result) error {
	if r.Outcome == Matched && !p.Verbose {
		if len(p.matched) < few {
			p.matched = append(p.matched, r)
		}
		return nil
	}
	return p.print(r)
}

func (p *TextPrinter) print(r Result) error {
	text := fmt.Sprintf("%s  frame %d, circuit %d, %s → %s", r.Outcome, r.Frame, r.Circuit, cmp.Or(r.Calling, "no number"), cmp.Or(r.Called, "no number"))
	if r.Reason != "" {
		text += ": " + strings.Join(append([]string{r.Reason}, r.Remarks...), "; ")
	}
	text += "\n"
	if r.Outcome != Skipped {
		neighbour, own := strconv.Itoa(int(r.OPC)), strconv.Itoa(int(r.DPC))
		if r.Captured[0].From == Point {
			neighbour, own = own, neighbour
		}
		captured := append([]string{"Captured"}, draw(r.Captured, neighbour, own)...)
		replayed := append([]string{"Replayed"}, draw(r.Replayed, neighbour, "Tandem", "phone")...)
		text += "\n" + ladder.Indent(ladder.Beside(captured, replayed)) + "\n"
	}
	_, err := io.WriteString(p.Out, text)
	return err
}

// draw puts the ISUP messages that are not compared in brackets.
func draw(steps []Step, parties ...string) []string {
	places := map[Party]int{Neighbour: 0, Point: 1, Phone: 2}
	arrows := make([]ladder.Arrow, len(steps))
	for i, s := range steps {
		arrows[i] = ladder.Arrow{From: places[s.From], To: places[s.To], Label: s.Message}
		if !s.Compared && s.From != Phone && s.To != Phone {
			arrows[i].Label = "(" + s.Message + ")"
		}
	}
	return ladder.Draw(parties, arrows)
}

// Summary implements Printer.
func (p *TextPrinter) Summary(s Summary) error {
	if s.Calls <= few {
		for _, r := range p.matched {
			if err := p.print(r); err != nil {
				return err
			}
		}
	}
	var b strings.Builder
	if len(s.Maintenance) > 0 {
		var counts []string
		for _, kind := range slices.Sorted(maps.Keys(s.Maintenance)) {
			counts = append(counts, fmt.Sprintf("%d %s", s.Maintenance[kind], kind))
		}
		fmt.Fprintf(&b, "Maintenance messages, not compared: %s.\n", strings.Join(counts, ", "))
	}
	if s.Strays > 0 {
		fmt.Fprintf(&b, "Messages of calls whose IAM is not in the capture, not replayed: %d.\n", s.Strays)
	}
	noun := "calls"
	if s.Calls == 1 {
		noun = "call"
	}
	fmt.Fprintf(&b, "Tandem as point code %d, %d %s: %d matched, %d differ, %d skipped.\n", s.PointCode, s.Calls, noun, s.Matched, s.Differs, s.Skipped)
	_, err := io.WriteString(p.Out, b.String())
	return err
}
