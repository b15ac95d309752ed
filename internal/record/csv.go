package record

import (
	"bufio"
	"encoding/csv"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
)

// csvHeader is the table's columns, and how long the parties talked.
var csvHeader = slices.Insert(slices.Clone(table.Columns), slices.Index(table.Columns, "ended")+1, "seconds")

// beginCSV writes the header. The scheme goes ahead of each telephone number.
func beginCSV(out *bufio.Writer, scheme string) (func(*Record) error, error) {
	w := csv.NewWriter(out) // which adds no buffer of its own to out
	w.UseCRLF = true
	var cells []string
	return func(r *Record) error {
		cells = appendCells(cells[:0], r, scheme)
		return w.Write(cells)
	}, w.Write(csvHeader)
}

func appendCells(cells []string, r *Record, scheme string) []string {
	cells = append(cells, idCell(r.ID), idCell(r.PartOf), textCell(r.Node),
		timeCell(r.Started), timeCell(r.Ringing), timeCell(r.Answered), timeCell(r.Ended), strconv.FormatFloat(r.Talked().Seconds(), 'f', 3, 64),
		numberCell(scheme, r.Caller), strconv.FormatBool(r.Withheld), numberCell(scheme, r.Dialled), numberCell(scheme, r.Called),
		strconv.Itoa(int(r.Cause)), strconv.Itoa(int(r.Location)), textCell(r.ReleasedBy), textCell(r.Service), dialogueCell(r.ServiceDialogue))
	for _, p := range [...]*Party{&r.From, &r.To} {
		circuit := ""
		if p.Circuit != nil {
			circuit = strconv.Itoa(int(*p.Circuit))
		}
		cells = append(cells, textCell(string(p.Kind)), textCell(p.Name), circuit, textCell(p.CallID), dialogueCell(p.Dialogue))
		for _, n := range [...]int64{p.Packets, p.Lost, p.JitterMicros, p.RoundTripMicros} {
			cells = append(cells, strconv.FormatInt(n, 10))
		}
	}
	return cells
}

func idCell(id call.ID) string {
	if id == 0 {
		return ""
	}
	return id.String()
}

func timeCell(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Format("2006-01-02T15:04:05.000000Z07:00")
}

func numberCell(scheme, number string) string {
	switch digits := strings.TrimPrefix(number, "+"); {
	case number == "":
		return ""
	case scheme == "" && strings.Trim(digits, "0123456789") == "":
		return number
	default:
		return textCell(scheme + number)
	}
}

// dialogueCell keeps a spreadsheet from reading 000012e4 as 120,000.
func dialogueCell(hexadecimal string) string {
	if hexadecimal == "" {
		return ""
	}
	return textCell("0x" + hexadecimal)
}

// formulaStart is where a cell could begin with a formula. That includes the middle of ours, for a
// spreadsheet that splits lines at semicolons or tabs. An apostrophe counts too, so that taking one off
// at each such place always gives the text back.
var formulaStart = regexp.MustCompile(`(^|[,;\t\r\n])([ "]*[-=+@'])`)

func textCell(text string) string {
	if !strings.ContainsAny(text, "-=+@'") {
		return text
	}
	return formulaStart.ReplaceAllString(text, "$1'$2")
}
