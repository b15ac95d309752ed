// Package recur has iCalendar's times, durations and recurrence rules (RFC 5545), which CPL shares.
package recur

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

// A Time is what the clocks of a zone show.
type Time struct {
	Clock time.Time // as if it were UTC
	Zone  Zone
	Date  bool // it stands for a whole day
}

// ParseTime reads a DATE or a DATE-TIME. The zone is that of one which is not in UTC.
func ParseTime(text string, zone Zone) (Time, error) {
	digits, isUTC := strings.CutSuffix(strings.ToUpper(strings.TrimSpace(text)), "Z")
	layout := "20060102T150405"
	date := !strings.Contains(digits, "T")
	if date {
		layout = "20060102"
	} else if isUTC {
		zone = UTC
	}
	clock, err := time.Parse(layout, digits)
	if err != nil || len(digits) != len(layout) {
		return Time{}, fmt.Errorf("%.40q is not a date or time: write it like 20260701T090000, with eight digits for the date", text)
	}
	return Time{clock, zone, date}, nil
}

// Instant takes the first of a time that the clocks show twice, and reads one that they skip as if they
// had not yet been put forward.
func (t Time) Instant() time.Time {
	before, after := t.Zone(t.Clock.Add(-day)), t.Zone(t.Clock.Add(day))
	if t.Zone(t.Clock.Add(-before)) != before && t.Zone(t.Clock.Add(-after)) == after {
		return t.Clock.Add(-after)
	}
	return t.Clock.Add(-before)
}

// Add returns the end of a period that starts at t.
func (t Time) Add(l Length) time.Time {
	t.Clock = t.Clock.AddDate(0, 0, l.Days)
	return t.Instant().Add(l.Exact)
}

// To returns the length of the period from t to an end.
func (t Time) To(end Time) Length {
	if t.Date && end.Date {
		return Length{Days: int(end.Clock.Sub(t.Clock) / day)}
	}
	return Length{Exact: end.Instant().Sub(t.Instant())}
}

// A Length is a DURATION. Its days are longer or shorter when the clocks change.
type Length struct {
	Days  int
	Exact time.Duration
}

const maxDays = 36500

var lengthSyntax = regexp.MustCompile(`^\+?P(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?$`)

// ParseLength reads a DURATION that is not negative.
func ParseLength(text string) (Length, error) {
	parts := lengthSyntax.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(text)))
	if parts == nil || strings.Join(parts[1:], "") == "" {
		return Length{}, fmt.Errorf("%.40q is not a duration: write it like PT1H30M or P2D", text)
	}
	var n [5]int64
	for i, digits := range parts[1:] {
		n[i], _ = strconv.ParseInt(digits, 10, 40) // none is 0, and too many the highest
	}
	days, seconds := 7*n[0]+n[1], 3600*n[2]+60*n[3]+n[4]
	if days+seconds/secondsPerDay > maxDays {
		return Length{}, fmt.Errorf("%.40q is over 100 years: shorten it", text)
	}
	return Length{int(days), time.Duration(seconds) * time.Second}, nil
}

// Nominal is the length while the clocks do not change.
func (l Length) Nominal() time.Duration { return time.Duration(l.Days)*day + l.Exact }

// EarliestStart is a time before which no period of this length can start and still last until t.
func (l Length) EarliestStart(t time.Time) time.Time {
	if l.Days > 0 {
		t = t.Add(-day)
	}
	return t.Add(-l.Nominal())
}
