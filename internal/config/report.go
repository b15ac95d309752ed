package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A report gathers all that is wrong with one file.
type report struct {
	file     string
	problems []problem
}

type problem struct {
	line int
	text string
}

func (r *report) add(line int, format string, args ...any) {
	r.problems = append(r.problems, problem{line, fmt.Sprintf(format, args...)})
}

func (r *report) err() error {
	slices.SortStableFunc(r.problems, func(a, b problem) int { return cmp.Compare(a.line, b.line) })
	var errs []error
	for _, p := range slices.Compact(r.problems) {
		errs = append(errs, fmt.Errorf("%s:%d: %s", r.file, p.line, p.text))
	}
	return errors.Join(errs...)
}

// alternatives writes "a, b or c".
func alternatives(words []string) string {
	last := len(words) - 1
	if last < 1 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:last], ", ") + " or " + words[last]
}

// suggest gives the remedy for a name that is not among names: the one meant, a short list of
// them, or else the fallback.
func suggest(name string, names []string, fallback string) string {
	if meant := closest(name, names); meant != "" {
		return fmt.Sprintf("did you mean %q?", meant)
	}
	if len(names) == 0 || len(names) > 10 {
		return fallback
	}
	return "use " + alternatives(names)
}

// closest returns the candidate that word is most likely a slip for, or "" if none stands out.
func closest(word string, candidates []string) string {
	const longest = 64 // bounds the work, which is quadratic
	if len(word) > longest {
		return ""
	}
	best, least := "", len(word)/4+2
	for _, candidate := range candidates {
		if d := editDistance(strings.ToLower(word), strings.ToLower(candidate)); d < least {
			best, least = candidate, d
		} else if d == least {
			best = ""
		}
	}
	return best
}

// editDistance counts the letters added, dropped, changed or swapped between two words.
func editDistance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-2][j-2])
			default:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
			}
		}
	}
	return d[len(a)][len(b)]
}
