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
	text := fmt.Sprintf("%s  frame %d, %s, %s → %s", r.Outcome, r.Frame, r.place(), cmp.Or(r.Calling, "no number"), cmp.Or(r.Called, "no number"))
	if r.Reason != "" {
		text += ": " + strings.Join(append([]string{r.Reason}, r.Remarks...), "; ")
	}
	text += "\n"
	if r.Outcome != Skipped {
		neighbour, own := r.points()
		captured := append([]string{"Captured"}, ladder.Draw([]string{neighbour, own}, arrowsOf(r.Captured))...)
		replayed := append([]string{"Replayed"}, ladder.Draw([]string{neighbour, "Tandem", r.sipSide()}, arrowsOf(r.Replayed))...)
		both := ladder.Beside(captured, replayed)
		if r.Circuit == nil { // a dialogue's are too wide for that
			both = slices.Concat(captured, []string{""}, replayed)
		}
		text += "\n" + ladder.Indent(both) + "\n"
	}
	_, err := io.WriteString(p.Out, text)
	return err
}

// place tells a call from the others of its time.
func (r Result) place() string {
	switch {
	case r.Circuit != nil:
		return fmt.Sprintf("circuit %d", *r.Circuit)
	case r.ServiceKey != nil:
		return fmt.Sprintf("%s transaction %s, service key %d", r.Protocol, r.Transaction, *r.ServiceKey)
	default:
		return fmt.Sprintf("%s transaction %s", r.Protocol, r.Transaction)
	}
}

func (r Result) sipSide() string {
	switch {
	case r.Circuit != nil:
		return "phone"
	case r.Captured[0].From == Point:
		return "phones"
	default:
		return "IP-SCP"
	}
}

// arrowsOf puts the SS7 messages that are not compared in brackets.
func arrowsOf(steps []Step) []ladder.Arrow {
	places := map[Party]int{Switch: 0, SCP: 0, Point: 1, Phone: 2}
	drawn := make([]ladder.Arrow, len(steps))
	for i, s := range steps {
		drawn[i] = ladder.Arrow{From: places[s.From], To: places[s.To], Label: s.Message}
		if !s.Compared && s.From != Phone && s.To != Phone {
			drawn[i].Label = "(" + s.Message + ")"
		}
	}
	return drawn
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
	noun := "calls"
	if s.Calls == 1 {
		noun = "call"
	}
	_, err := fmt.Fprintf(p.Out, "%sTandem as point code %d, %d %s: %d matched, %d differ, %d skipped.\n",
		s.notes(), s.PointCode, s.Calls, noun, s.Matched, s.Differs, s.Skipped)
	return err
}

// counts lists names in order, in a format that takes each with its count.
func counts(byName map[string]int, format string) string {
	var items []string
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		items = append(items, fmt.Sprintf(format, name, byName[name]))
	}
	return strings.Join(items, ", ")
}

// notes says what was left out, a line each.
func (s Summary) notes() string {
	var b strings.Builder
	if len(s.Maintenance) > 0 {
		fmt.Fprintf(&b, "Maintenance messages, not compared: %s.\n", counts(s.Maintenance, "%[2]d %[1]s"))
	}
	if len(s.NotCompared) > 0 {
		fmt.Fprintf(&b, "Not compared, with the number of dialogues: %s.\n", counts(s.NotCompared, "%s (%d)"))
	}
	if s.Strays > 0 {
		fmt.Fprintf(&b, "Messages of calls whose IAM is not in the capture, not replayed: %d.\n", s.Strays)
	}
	if s.StrayTCAP > 0 {
		fmt.Fprintf(&b, "Messages of dialogues whose InitialDP is not in the capture, not replayed: %d.\n", s.StrayTCAP)
	}
	return b.String()
}

// points names the two ends of the captured call.
func (r Result) points() (neighbour, own string) {
	neighbour, own = strconv.Itoa(int(r.OPC)), strconv.Itoa(int(r.DPC))
	if len(r.Captured) > 0 && r.Captured[0].From == Point {
		return own, neighbour
	}
	return neighbour, own
}

// Printers prints to several.
type Printers []Printer

// Result implements Printer.
func (all Printers) Result(r Result) (err error) {
	for _, p := range all {
		err = cmp.Or(err, p.Result(r))
	}
	return err
}

// Summary implements Printer.
func (all Printers) Summary(s Summary) (err error) {
	for _, p := range all {
		err = cmp.Or(err, p.Summary(s))
	}
	return err
}
