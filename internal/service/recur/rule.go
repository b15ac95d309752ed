package recur

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

type frequency int

const (
	secondly frequency = iota
	minutely
	hourly
	daily
	weekly
	monthly
	yearly
)

var (
	frequencies = []string{"SECONDLY", "MINUTELY", "HOURLY", "DAILY", "WEEKLY", "MONTHLY", "YEARLY"}
	weekdays    = []string{"SU", "MO", "TU", "WE", "TH", "FR", "SA"}
)

const (
	maxNumber = 1_000_000 // of an INTERVAL or a COUNT
	// maxTimes bounds what BYHOUR, BYMINUTE and BYSECOND make of one day.
	maxTimes = 1440
)

// A set is the values of a BY part. An empty one allows all.
type set map[int]bool

func (s set) allows(n int) bool { return len(s) == 0 || s[n] }

// allowsNth is allows for the nth of some, which may also be counted from the last as -1.
func (s set) allowsNth(n, of int) bool { return s.allows(n) || s[n-of-1] }

// A Rule gives the starts of something that recurs. It never changes once it is in use.
type Rule struct {
	start     Time
	frequency frequency
	interval  int
	count     int       // 0 for no limit
	until     time.Time // by the clock
	weekStart time.Weekday

	seconds, minutes, hours, monthDays, yearDays, weeks, months, positions set
	// days say which of each weekday in the month or year; 0 is every one.
	days map[time.Weekday]set
	// times are the starts within a day, or within a shorter period, in seconds.
	times []int64
}

// Once returns the rule for something that does not recur.
func Once(start Time) *Rule { return &Rule{start: start, interval: 1, until: start.Clock} }

// ParseRule reads the value of an RRULE.
func ParseRule(text string, start Time) (*Rule, error) {
	parts := map[string]string{}
	for part := range strings.SplitSeq(text, ";") {
		if name, value, _ := strings.Cut(strings.ToUpper(strings.TrimSpace(part)), "="); name != "" {
			parts[name] = value
		}
	}
	return NewRule(parts, start)
}

// NewRule makes a rule from its parts, whose names are in capitals.
func NewRule(parts map[string]string, start Time) (*Rule, error) {
	r := &Rule{start: start, interval: 1, weekStart: time.Monday, until: endOfTime}
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		if err := r.read(name, strings.ToUpper(strings.TrimSpace(parts[name]))); err != nil {
			return nil, fmt.Errorf("%.20s: %w", name, err)
		}
	}
	if parts["FREQ"] == "" {
		return nil, errors.New("the rule has no FREQ: add one, such as FREQ=WEEKLY")
	}
	r.fillDays()
	return r, r.fillTimes()
}

func (r *Rule) read(name, value string) (err error) {
	switch name {
	case "FREQ":
		r.frequency, err = oneOf[frequency](frequencies, value)
	case "WKST":
		r.weekStart, err = oneOf[time.Weekday](weekdays, value)
	case "INTERVAL":
		r.interval, err = number(value, 1, maxNumber)
	case "COUNT":
		r.count, err = number(value, 1, maxNumber)
	case "UNTIL":
		err = r.readUntil(value)
	case "BYDAY":
		err = r.readDays(value)
	case "BYSECOND":
		r.seconds, err = numbers(value, 0, 59)
	case "BYMINUTE":
		r.minutes, err = numbers(value, 0, 59)
	case "BYHOUR":
		r.hours, err = numbers(value, 0, 23)
	case "BYMONTHDAY":
		r.monthDays, err = numbers(value, -31, 31)
	case "BYYEARDAY":
		r.yearDays, err = numbers(value, -366, 366)
	case "BYWEEKNO":
		r.weeks, err = numbers(value, -53, 53)
	case "BYMONTH":
		r.months, err = numbers(value, 1, 12)
	case "BYSETPOS":
		r.positions, err = numbers(value, -366, 366)
	default:
		if !strings.HasPrefix(name, "X-") && name+value != "RSCALEGREGORIAN" && name+value != "SKIPOMIT" {
			err = errors.New("is not a part of a rule that Tandem knows: remove it")
		}
	}
	return err
}

func oneOf[T ~int](words []string, word string) (T, error) {
	i := slices.Index(words, word)
	if i < 0 {
		return 0, fmt.Errorf("%.20q is not one of %s", word, strings.Join(words, ", "))
	}
	return T(i), nil
}

// number takes no zero where it takes negative numbers, since those count from the end.
func number(text string, least, most int) (int, error) {
	n, err := strconv.Atoi(strings.TrimSpace(text))
	if err == nil && n >= least && n <= most && (n != 0 || least == 0) {
		return n, nil
	}
	if least < 0 {
		return 0, fmt.Errorf("%.20q is not a number from 1 to %d, or from -1 to %d", text, most, least)
	}
	return 0, fmt.Errorf("%.20q is not a number from %d to %d", text, least, most)
}

func numbers(list string, least, most int) (set, error) {
	s := set{}
	for text := range strings.SplitSeq(list, ",") {
		n, err := number(text, least, most)
		if err != nil {
			return nil, err
		}
		s[n] = true
	}
	return s, nil
}

func (r *Rule) readUntil(text string) error {
	t, err := ParseTime(text, r.start.Zone)
	switch r.until = t.Clock; {
	case t.Date:
		r.until = t.Clock.Add(day - time.Second)
	case strings.HasSuffix(text, "Z"):
		r.until = t.Clock.Add(r.start.Zone(t.Clock))
	}
	return err
}

func (r *Rule) readDays(list string) error {
	r.days = map[time.Weekday]set{}
	for text := range strings.SplitSeq(list, ",") {
		text = strings.TrimSpace(text)
		name := strings.TrimLeft(text, "+-0123456789")
		weekday, err := oneOf[time.Weekday](weekdays, name)
		var nth int
		if err == nil && name != text {
			nth, err = number(strings.TrimSuffix(text, name), -53, 53)
		}
		if err != nil {
			return err
		}
		if r.days[weekday] == nil {
			r.days[weekday] = set{}
		}
		r.days[weekday][nth] = true
	}
	return nil
}

// fillDays takes from the start what the rule leaves open.
func (r *Rule) fillDays() {
	switch start := r.start.Clock; {
	case len(r.days)+len(r.monthDays)+len(r.yearDays) > 0:
	case r.frequency == weekly || len(r.weeks) > 0:
		r.days = map[time.Weekday]set{start.Weekday(): {0: true}}
	case r.frequency >= monthly:
		r.monthDays = set{start.Day(): true}
		if r.frequency == yearly && len(r.months) == 0 {
			r.months = set{int(start.Month()): true}
		}
	}
}

func (r *Rule) fillTimes() error {
	hour, minute, second := r.start.Clock.Clock()
	within := func(f frequency, s set, fallback int) []int {
		switch {
		case r.frequency <= f:
			return []int{0}
		case len(s) == 0:
			return []int{fallback}
		}
		return slices.Sorted(maps.Keys(s))
	}
	hours, minutes, seconds := within(hourly, r.hours, hour), within(minutely, r.minutes, minute), within(secondly, r.seconds, second)
	if n := len(hours) * len(minutes) * len(seconds); n > maxTimes {
		return fmt.Errorf("the rule names %d times of day: name at most %d", n, maxTimes)
	}
	for _, h := range hours {
		for _, m := range minutes {
			for _, s := range seconds {
				r.times = append(r.times, int64(3600*h+60*m+s))
			}
		}
	}
	return nil
}
