//go:build linux

package main

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// A figure is one round's value for a line of the table.
type figure struct {
	measure string // names the line
	unit    string
	ours    float64
	peer    string // empty if there is none
	theirs  float64
}

func (f figure) String() string {
	text := fmt.Sprintf("%s: %s %s", f.measure, number(f.ours), f.unit)
	if f.peer != "" {
		text += fmt.Sprintf("; %s %s %s", f.peer, number(f.theirs), f.unit)
	}
	return text
}

// A table has a line for each measure, with its figure from each round.
type table [][]figure

func (t *table) add(figures []figure) {
	for _, f := range figures {
		if i := slices.IndexFunc(*t, func(line []figure) bool { return line[0].measure == f.measure }); i >= 0 {
			(*t)[i] = append((*t)[i], f)
		} else {
			*t = append(*t, []figure{f})
		}
	}
}

// String is Markdown.
func (t table) String() string {
	if len(t) == 0 {
		return ""
	}
	var text strings.Builder
	text.WriteString("| Measure | Tandem | Peer | Ratio | Rounds |\n|---|---|---|---|---|\n")
	for _, line := range t {
		var ours, theirs, ratios []float64
		for _, f := range line {
			ours, theirs, ratios = append(ours, f.ours), append(theirs, f.theirs), append(ratios, f.ours/f.theirs)
		}
		first, peer, ratio := line[0], "", ""
		if first.peer != "" {
			peer, ratio = first.peer+": "+summary(theirs, first.unit), summary(ratios, "")
		}
		fmt.Fprintf(&text, "| %s | %s | %s | %s | %d |\n", first.measure, summary(ours, first.unit), peer, ratio, len(line))
	}
	return text.String() + "\nEach is the median of its rounds, with the least and the most in brackets.\n" + hardware() + "\n"
}

func summary(values []float64, unit string) string {
	slices.Sort(values)
	n := len(values)
	text := strings.TrimSpace(number((values[(n-1)/2]+values[n/2])/2) + " " + unit)
	if n == 1 {
		return text
	}
	return fmt.Sprintf("%s (%s to %s)", text, number(values[0]), number(values[n-1]))
}

var english = message.NewPrinter(language.English)

func number(value float64) string {
	switch size := math.Abs(value); {
	case size >= 100 || value == math.Trunc(value):
		return english.Sprintf("%.0f", value)
	case size >= 10:
		return fmt.Sprintf("%.1f", value)
	default:
		return fmt.Sprintf("%.2f", value)
	}
}

func hardware() string {
	return fmt.Sprintf("The machine has %d cores (%s), Linux %s and Go %s.", runtime.NumCPU(),
		findIn("/proc/cpuinfo", `model name\s*: (.*)`), findIn("/proc/sys/kernel/osrelease", `(\d+\.\d+)`), strings.TrimPrefix(runtime.Version(), "go"))
}

func findIn(path, pattern string) string {
	text, _ := os.ReadFile(path)
	if match := regexp.MustCompile(pattern).FindSubmatch(text); match != nil {
		return string(match[1])
	}
	return "unknown"
}
