package config

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

const maxRoutingNumbers = 100_000

func (l *loader) readTriggers(in section) {
	type match struct {
		serviceKey int
		prefix     string
	}
	owners := map[match]section{}
	triggers, numbers := in.key("triggers"), in.key("routing_numbers")
	for _, s := range triggers.sections("trigger", "service_key", "prefix", "to", "on_failure", "anchor", "timeout", "max_wait", "no_answer") {
		t := l.readTrigger(s)
		if s.sound() {
			if other, taken := owners[match{t.ServiceKey, t.Prefix}]; taken {
				s.fail("has the same service_key and prefix as %s (line %d): keep one of the two", other.path, other.line)
			}
			owners[match{t.ServiceKey, t.Prefix}] = s
		}
		if t.Anchor && numbers.sound() && len(l.IN.RoutingNumbers) == 0 {
			s.key("anchor").fail("there is no number to bring the call here by: add in: routing_numbers")
		}
		l.IN.Triggers = append(l.IN.Triggers, t)
	}
	if len(l.IN.Triggers) > 0 && !triggers.hidden {
		const what = "the subsystem at which switches reach the triggers, like {ssn: 241, protocol: inap}"
		in.key("subsystems").required(what).notEmpty(what)
		l.reach.triggers = triggers
	}
}

func (l *loader) readTrigger(s section) Trigger {
	return Trigger{
		ServiceKey:        need(s.key("service_key"), "the service key that the switch sends", parseInteger4),
		Prefix:            read(s.key("prefix"), "", parseDialString),
		To:                need(s.key("to"), "the SIP peer that runs the service", l.parsePeerName),
		ContinueOnFailure: read(s.key("on_failure"), false, parseContinue),
		Anchor:            read(s.key("anchor"), false, parseBool),
		Timeout:           read(s.key("timeout"), 2*time.Second, parseTimeout),
		MaxWait:           read(s.key("max_wait"), time.Minute, parseTimeout),
		NoAnswer:          read(s.key("no_answer"), 30*time.Second, parseApplicationTimer),
	}
}

func (l *loader) parsePeerName(text string) (string, error) {
	var names []string
	for _, peer := range l.SIP.Peers {
		names = append(names, peer.Name)
	}
	if slices.Contains(names, text) || l.namesUnknown {
		return text, nil
	}
	if _, ok := l.names[text]; ok {
		return "", fmt.Errorf("%q is a trunk: name one of sip: peers", text)
	}
	return "", fmt.Errorf("no SIP peer is named %q: %s", text, suggest(text, names, "add it to sip: peers"))
}

// parseApplicationTimer reads what an event's applicationTimer can carry.
func parseApplicationTimer(text string) (time.Duration, error) {
	const longest = 2047 * time.Second
	d, err := parseInterval(text)
	if err == nil && (d < time.Second || d > longest || d%time.Second != 0) {
		err = fmt.Errorf("%s does not fit: give whole seconds, from 1s to 2047s", text)
	}
	return d, err
}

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

var errTooManyNumbers = errors.New("holds more than " + strconv.Itoa(maxRoutingNumbers) + " numbers: use fewer")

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
