package mgcp

import (
	"strconv"
	"strings"
)

// An Endpoint is a name such as ds/e1-1/5@mgw: terms with slashes between, and the gateway's domain.
// Case does not matter. In a command it may stand for several, by * for a term, or by ranges in a
// term: ds/e1-[1-2]/[1-15,17-31]@mgw.
type Endpoint string

// Covers reports whether e is the name of one endpoint, or a wildcard that includes it. A * at the
// end covers any number of terms.
func (e Endpoint) Covers(one Endpoint) bool {
	patterns, patternDomain := e.split()
	terms, domain := one.split()
	if domain != patternDomain || len(patterns) > len(terms) {
		return false
	}
	for i, pattern := range patterns {
		if pattern != "*" && !termCovers(pattern, terms[i]) {
			return false
		}
	}
	return len(patterns) == len(terms) || patterns[len(patterns)-1] == "*"
}

func (e Endpoint) split() (terms []string, domain string) {
	local, domain, _ := strings.Cut(strings.ToLower(string(e)), "@")
	return strings.Split(local, "/"), domain
}

func termCovers(pattern, term string) bool {
	for {
		prefix, rest, opened := strings.Cut(pattern, "[")
		ranges, rest, closed := strings.Cut(rest, "]")
		if !opened || !closed {
			return pattern == term
		}
		numbered, ok := strings.CutPrefix(term, prefix)
		pattern, term = rest, strings.TrimLeft(numbered, "0123456789")
		if !ok || !inRanges(ranges, numbered[:len(numbered)-len(term)]) {
			return false
		}
	}
}

func inRanges(ranges, digits string) bool {
	n, err := strconv.Atoi(digits)
	if err != nil {
		return false
	}
	for r := range strings.SplitSeq(ranges, ",") {
		from, to, isPair := strings.Cut(r, "-")
		if !isPair {
			to = from
		}
		first, err1 := strconv.Atoi(from)
		last, err2 := strconv.Atoi(to)
		if err1 == nil && err2 == nil && first <= n && n <= last {
			return true
		}
	}
	return false
}
