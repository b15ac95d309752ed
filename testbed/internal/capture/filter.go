package capture

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/isup"
)

// A Filter picks calls or messages. Each field that is unset lets everything pass.
type Filter struct {
	Number      string
	Circuits    []isup.CIC
	From, Until TimeBound // both inclusive
}

var numberPunctuation = strings.NewReplacer("+", "", " ", "", "-", "", "(", "", ")", "", ".", "")

// MatchNumber reports whether a number contains the filter's digits, or is the same number
// written another way: +441632960001 and 01632960001 each find both the national number
// 1632960001 and the international 441632960001.
func (f Filter) MatchNumber(n isup.Number) bool {
	wanted := strings.ToUpper(numberPunctuation.Replace(f.Number))
	if strings.Contains(n.Digits, wanted) {
		return true
	}
	// With fewer digits in common, numbers would match by chance.
	const least, longestCountryCode = 6, 3
	wanted, digits := strings.TrimLeft(wanted, "0"), strings.TrimLeft(n.Digits, "0")
	if len(wanted) >= least && strings.Contains(digits, wanted) {
		return true
	}
	if n.Nature == isup.NatureInternational {
		return false
	}
	for code := 1; code <= longestCountryCode && len(wanted)-code >= least; code++ {
		if national := wanted[code:]; digits == national || f.isInternational() && strings.HasPrefix(digits, national) {
			return true
		}
	}
	return false
}

func (f Filter) isInternational() bool {
	number := strings.TrimSpace(f.Number)
	return strings.HasPrefix(number, "+") || strings.HasPrefix(number, "00")
}

// MatchCircuit reports whether a circuit is among the filter's.
func (f Filter) MatchCircuit(cic isup.CIC) bool {
	return len(f.Circuits) == 0 || slices.Contains(f.Circuits, cic)
}

// MatchTime reports whether t is within the bounds, in a capture whose first packet is at first.
func (f Filter) MatchTime(t, first time.Time) bool {
	return (f.From.IsZero() || !t.Before(f.From.resolve(first))) && (f.Until.IsZero() || !t.After(f.Until.resolve(first)))
}

// ParseCircuits reads a list of circuits and ranges, such as "1-15,17". An empty text gives none.
func ParseCircuits(text string) ([]isup.CIC, error) {
	if strings.TrimSpace(text) == "" {
		return nil, nil
	}
	var circuits []isup.CIC
	for item := range strings.SplitSeq(text, ",") {
		lowText, highText, isRange := strings.Cut(item, "-")
		if !isRange {
			highText = lowText
		}
		low, lowErr := strconv.ParseUint(strings.TrimSpace(lowText), 10, 32)
		high, highErr := strconv.ParseUint(strings.TrimSpace(highText), 10, 32)
		switch highest := isup.ANSI.MaxCIC(); {
		case lowErr != nil || highErr != nil:
			return nil, fmt.Errorf("%q is not a circuit or a range of them: write it like 1-15,17", item)
		case low > high:
			return nil, fmt.Errorf("circuits %s run backwards: write %d-%d", item, high, low)
		case high > uint64(highest):
			return nil, fmt.Errorf("circuit %d is above %d, the highest in any ISUP", high, highest)
		}
		for cic := low; cic <= high; cic++ {
			circuits = append(circuits, isup.CIC(cic))
		}
	}
	slices.Sort(circuits)
	return slices.Compact(circuits), nil
}

// A TimeBound is a moment in a capture. The zero value is no bound.
type TimeBound struct {
	origin origin
	moment time.Time
	offset time.Duration
}

// An origin is what a TimeBound is measured from.
type origin uint8

const (
	fromMoment origin = iota + 1
	fromMidnight
	fromFirstPacket
)

// ParseTimeBound reads a moment (2006-01-02T15:04:05+01:00, or 2006-01-02 15:04:05 in UTC), a
// time of day in UTC (15:04 or 15:04:05), or an offset from the first packet (90s, 1h30m, or plain
// seconds). Seconds may have a fraction. An empty text gives no bound.
func ParseTimeBound(text string) (TimeBound, error) {
	if text = strings.TrimSpace(text); text == "" {
		return TimeBound{}, nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			return TimeBound{origin: fromMoment, moment: t}, nil
		}
	}
	for _, layout := range []string{time.TimeOnly, "15:04"} {
		if t, err := time.Parse(layout, text); err == nil {
			return TimeBound{origin: fromMidnight, offset: t.Sub(midnight(t))}, nil
		}
	}
	for _, unit := range []string{"", "s"} {
		if offset, err := time.ParseDuration(text + unit); err == nil && offset >= 0 {
			return TimeBound{origin: fromFirstPacket, offset: offset}, nil
		}
	}
	return TimeBound{}, fmt.Errorf(`%q is not a time: write it like "2026-03-01 15:04:05" or 15:04:05, both in UTC, or like 90s after the first packet`, text)
}

// IsZero reports whether b is no bound.
func (b TimeBound) IsZero() bool { return b.origin == 0 }

// resolve puts a time of day on the day of the first packet or, if that would be more than twelve
// hours before it, on the next: 00:10 in a capture that starts at 23:50.
func (b TimeBound) resolve(first time.Time) time.Time {
	switch b.origin {
	case fromFirstPacket:
		return first.Add(b.offset)
	case fromMidnight:
		t := midnight(first).Add(b.offset)
		if first.Sub(t) > 12*time.Hour {
			return t.AddDate(0, 0, 1)
		}
		return t
	}
	return b.moment
}

func midnight(t time.Time) time.Time {
	year, month, day := t.UTC().Date()
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}
