package config

import (
	"fmt"
	"strconv"
	"strings"
)

const maxRoutingNumbers = 100_000

var errTooManyNumbers = fmt.Errorf("holds more than %d numbers: use fewer", maxRoutingNumbers)

func (l *loader) readRoutingNumbers(f, trunks *field) []string {
	var numbers []string
	seen := map[string]bool{}
	for _, item := range f.items() {
		for _, number := range read(item, nil, parseNumberRange) {
			if seen[number] {
				item.fail("%s is listed twice: remove one", number)
				return nil
			}
			if len(numbers) == maxRoutingNumbers {
				item.fail("%v", errTooManyNumbers)
				return nil
			}
			seen[number] = true
			numbers = append(numbers, number)
		}
	}
	if len(numbers) > 0 && trunks.sound() && len(l.Trunks) == 0 {
		f.fail("calls to these arrive on a circuit: add a trunk, or remove them")
	}
	return numbers
}

// parseNumberRange reads a number, or the first and last of several with a hyphen between.
func parseNumberRange(text string) ([]string, error) {
	first, last, isRange := strings.Cut(text, "-")
	if !isRange {
		last = first
	}
	first, err1 := parseDialString(strings.TrimSpace(first))
	last, err2 := parseDialString(strings.TrimSpace(last))
	if digits := len(strings.TrimPrefix(first, "+")); err1 != nil || err2 != nil || digits == 0 || digits > maxDigits {
		return nil, fmt.Errorf("%q is not a number or a range: write it like +441632960900 or +441632960900-+441632960909", text)
	}
	if first == last {
		return []string{first}, nil
	}
	return countBetween(first, last)
}

// countBetween lists the numbers from first to last, which differ only in their final digits.
func countBetween(first, last string) ([]string, error) {
	errUnlike := fmt.Errorf("the ends of %s-%s are not alike: write both in full, like +441632960900-+441632960909", first, last)
	if len(first) != len(last) {
		return nil, errUnlike
	}
	shared := 0
	for first[shared] == last[shared] {
		shared++
	}
	if !consistsOf(first[shared:]+last[shared:], decimal) {
		return nil, errUnlike
	}
	if first > last {
		return nil, fmt.Errorf("%s-%s runs backwards: write %[2]s-%[1]s", first, last)
	}
	from, err1 := strconv.ParseUint(first[shared:], 10, 63)
	to, err2 := strconv.ParseUint(last[shared:], 10, 63)
	if err1 != nil || err2 != nil || to-from >= maxRoutingNumbers {
		return nil, errTooManyNumbers
	}
	var numbers []string
	for n := from; n <= to; n++ {
		numbers = append(numbers, fmt.Sprintf("%s%0*d", first[:shared], len(first)-shared, n))
	}
	return numbers, nil
}
