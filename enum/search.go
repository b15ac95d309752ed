package enum

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const (
	maxDigits = 15
	maxDepth  = 5  // non-terminal rules in a chain, past which it counts as a loop (5.2.1)
	maxNames  = 16 // names visited under one suffix, however the chains branch
)

var errNotE164 = fmt.Errorf("a number is a plus sign and 1 to %d digits, like +441632960001", maxDigits)

func checkNumber(e164 string) error {
	digits, ok := strings.CutPrefix(e164, "+")
	if !ok || digits == "" || len(digits) > maxDigits || strings.Trim(digits, "0123456789") != "" {
		return errNotE164
	}
	return nil
}

// domain returns a number's first key: its digits in reverse, under the suffix (3.2).
func domain(e164, suffix string) string {
	var name []byte
	for i := len(e164) - 1; i > 0; i-- {
		name = append(name, e164[i], '.')
	}
	return string(name) + strings.TrimPrefix(suffix, ".")
}

// An outcome is what came of asking for a name.
type outcome struct {
	rules []rule
	err   error
}

// A search applies the rules known so far to a number. It does no asking: it stops at the first
// name that it needs, and is run afresh once that is known.
type search struct {
	number string
	known  map[string]outcome
	// unknown, if not nil, is the failure to assume for a name in place of stopping at it.
	unknown error

	visited []string

	needs        string
	suffixesLeft int // the one that needs belongs to included
	targets      []Target
	err          error // the first failure, if there are no targets
}

func (s *search) run(suffixes []string) {
	for i, suffix := range suffixes {
		s.visited, s.suffixesLeft = nil, len(suffixes)-i
		s.visit(domain(s.number, suffix), 0)
		if s.needs != "" {
			return
		}
		if s.targets != nil {
			s.err = nil
			return
		}
	}
}

// visit puts the targets behind a non-terminal rule in that rule's place. A loop or a failure
// there costs only that rule (5.2.1).
func (s *search) visit(name string, depth int) {
	if depth > maxDepth || len(s.visited) == maxNames || slices.Contains(s.visited, name) {
		return
	}
	s.visited = append(s.visited, name)
	o, ok := s.known[name]
	if !ok {
		if o.err = s.unknown; o.err == nil {
			s.needs = name
		}
	}
	s.err = cmp.Or(s.err, o.err)
	for _, r := range o.rules {
		if r.next != "" {
			s.visit(r.next, depth+1)
		} else if target, ok := r.apply(s.number); ok && !slices.Contains(s.targets, target) {
			s.targets = append(s.targets, target)
		}
		if s.needs != "" {
			return
		}
	}
}
