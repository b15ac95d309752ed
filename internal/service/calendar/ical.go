package calendar

import (
	"fmt"
	"iter"
	"strings"

	"github.com/tandem-gw/tandem/internal/service/recur"
	"github.com/tandem-gw/tandem/internal/service/subscriber"
)

const (
	maxDepth      = 8
	maxParameters = 512     // bytes, of a property that is used
	maxProperties = 300_000 // of those that are used
)

// used are the properties that bear on busy time. The others are not even taken apart.
var used = func() map[string]bool {
	names := map[string]bool{}
	for name := range strings.FieldsSeq(`BEGIN END METHOD UID SEQUENCE STATUS TRANSP X-MICROSOFT-CDO-BUSYSTATUS DTSTART DTEND DURATION
		RRULE RDATE EXRULE EXDATE RECURRENCE-ID FREEBUSY TZID TZOFFSETFROM TZOFFSETTO`) {
		names[name] = true
	}
	return names
}()

// A component is what stands between a BEGIN and its END.
type component struct {
	name       string
	line       int
	properties []property
	children   []*component
}

// A property is one content line. One that is absent has no line.
type property struct {
	name, value string
	line        int
	parameters  string // each after a semicolon
}

func refuse(line int, format string, args ...any) error {
	return subscriber.Refusal(fmt.Sprintf("line %d: ", line) + fmt.Sprintf(format, args...))
}

// wrong gives an error the property's name and line.
func (p property) wrong(err error) error {
	if err == nil {
		return nil
	}
	return refuse(p.line, "%s: %v", p.name, err)
}

func (p property) is(word string) bool { return strings.EqualFold(p.value, word) }

func (p property) parameter(name string) string {
	for rest := p.parameters; rest != ""; {
		var parameter string
		parameter, rest, _ = cutUnquoted(rest, ';')
		if key, value, _ := strings.Cut(parameter, "="); strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.Trim(value, `" `)
		}
	}
	return ""
}

func cutUnquoted(text string, separator byte) (before, after string, found bool) {
	quoted := false
	for i := range len(text) {
		if text[i] == separator && !quoted {
			return text[:i], text[i+1:], true
		}
		quoted = quoted != (text[i] == '"')
	}
	return text, "", false
}

func (c *component) get(name string) property {
	for p := range c.all(name) {
		return p
	}
	return property{name: name}
}

func (c *component) all(name string) iter.Seq[property] {
	return func(yield func(property) bool) {
		for _, p := range c.properties {
			if p.name == name && !yield(p) {
				return
			}
		}
	}
}

// list is all, with one property for each value in a list. It ends early if the budget does, since one
// line can hold a million values, and its parameters are read for each.
func (c *component) list(name string, budget *recur.Budget) iter.Seq[property] {
	return func(yield func(property) bool) {
		for p := range c.all(name) {
			for value := range strings.SplitSeq(p.value, ",") {
				if p.value = strings.TrimSpace(value); !budget.Spend(1+len(p.parameters)/4) || p.value != "" && !yield(p) {
					return
				}
			}
		}
	}
}

// unfolded gives each content line that is not empty, with the number of its first line in the file.
func unfolded(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		var whole []byte
		var number, first int
		for line := range strings.SplitSeq(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), "\n") {
			switch number++; {
			case line == "":
			case first > 0 && (line[0] == ' ' || line[0] == '\t'):
				whole = append(whole, line[1:]...)
			case strings.TrimSpace(line) != "":
				if first > 0 && !yield(first, string(whole)) {
					return
				}
				whole, first = append(whole[:0], line...), number
			}
		}
		if first > 0 {
			yield(first, string(whole))
		}
	}
}

// parse returns a file's VCALENDARs.
func parse(text string) ([]*component, error) {
	open := []*component{{}}
	var properties int
	for number, line := range unfolded(strings.TrimPrefix(text, "\uFEFF")) {
		p, err := parseLine(number, line)
		top := open[len(open)-1]
		switch {
		case len(open) == 1 && (p.name != "BEGIN" || !p.is("VCALENDAR")):
			return nil, refuse(number, "this is not iCalendar, which starts with BEGIN:VCALENDAR: use the calendar's .ics file or address")
		case err != nil:
			return nil, err
		case !used[p.name]:
			continue
		case p.name == "BEGIN":
			child := &component{name: strings.ToUpper(p.value), line: number}
			top.children, open = append(top.children, child), append(open, child)
		case p.name != "END":
			top.properties = append(top.properties, p)
		case !p.is(top.name):
			return nil, refuse(number, "END:%.40s does not match the BEGIN:%.40s of line %d", p.value, top.name, top.line)
		default:
			open = open[:len(open)-1]
		}
		if properties++; properties > maxProperties || len(open) > maxDepth+1 {
			return nil, refuse(number, "the calendar is too large, or nested more than %d deep: export less of it", maxDepth)
		}
	}
	if top := open[len(open)-1]; len(open) > 1 {
		return nil, refuse(top.line, "BEGIN:%.40s has no END: the file is cut short", top.name)
	}
	if len(open[0].children) == 0 {
		return nil, refuse(1, "the calendar is empty")
	}
	return open[0].children, nil
}

func parseLine(number int, line string) (property, error) {
	end := max(strings.IndexAny(line, ";:"), 0)
	p := property{name: strings.ToUpper(strings.TrimSpace(line[:end])), line: number}
	parameters, value, ok := cutUnquoted(line[end:], ':')
	if end == 0 || used[p.name] && (!ok || len(parameters) > maxParameters) {
		return p, refuse(number, "the line is not NAME:value: mend it, or start it with a space if it continues the one before")
	}
	p.parameters, p.value = parameters, strings.TrimSpace(value)
	return p, nil
}
