package recur

import (
	"iter"
	"slices"
	"time"
)

const secondsPerDay = 86400

var endOfTime = time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC)

// units are the seconds in a period of each frequency that has a fixed number.
var units = [...]int64{secondly: 1, minutely: 60, hourly: 3600, daily: secondsPerDay, weekly: 7 * secondsPerDay}

// A Budget bounds the work of expanding rules, even of one that never occurs. A step is one day, one
// shorter period or one start.
type Budget int

// Spend reports false if the steps were not there.
func (b *Budget) Spend(steps int) bool {
	*b -= Budget(steps)
	return !b.Spent()
}

// Spent reports whether some work was cut short.
func (b *Budget) Spent() bool { return *b < 0 }

// Starts gives, in order, those from one instant to another, both included. The rule's own start is
// always its first. Only a rule with a COUNT has to be walked from there.
func (r *Rule) Starts(from, to time.Time, b *Budget) iter.Seq[Time] {
	return func(yield func(Time) bool) {
		zone := r.start.Zone
		first := from.Add(min(zone(from.Add(-day)), zone(from.Add(day))))
		last := to.Add(max(zone(to.Add(-day)), zone(to.Add(day))))
		for clock := range r.counted(first.Unix(), last.Unix(), b) {
			t := Time{at(clock), zone, r.start.Date}
			if instant := t.Instant(); !instant.Before(from) && !instant.After(to) && !yield(t) {
				return
			}
		}
	}
}

// Settle turns a COUNT into an UNTIL, as RFC 3880, 4.4.1 advises.
func (r *Rule) Settle(b *Budget) {
	if r.count == 0 {
		return
	}
	var last int64
	for clock := range r.counted(r.start.Clock.Unix(), endOfTime.Unix(), b) {
		last = clock
	}
	r.count, r.until = 0, at(last)
}

func at(clock int64) time.Time { return time.Unix(clock, 0).UTC() }

// counted is Starts by the clock.
func (r *Rule) counted(first, last int64, b *Budget) iter.Seq[int64] {
	return func(yield func(int64) bool) {
		start := r.start.Clock.Unix()
		if start >= first && start <= last && !yield(start) || r.count == 1 {
			return
		}
		from, n := start+1, 1
		if r.count == 0 {
			from = max(from, first)
		}
		r.walk(from, min(last, r.until.Unix()), b, func(clock int64) bool {
			n++
			return (clock < first || yield(clock)) && n != r.count
		})
	}
}

// walk goes through the rule's periods, from the one that holds first.
func (r *Rule) walk(first, last int64, b *Budget, yield func(int64) bool) {
	if first > last {
		return
	}
	p, interval := r.period(first), int64(r.interval)
	p -= (p - r.period(r.start.Clock.Unix())) % interval
	for end := r.period(last); p <= end && !b.Spent(); p += interval {
		for clock := range r.within(p, first, b) {
			if clock > last || !b.Spend(1) || clock >= first && !yield(clock) {
				return
			}
		}
	}
}

// period numbers the year, month, week and so on that holds a time.
func (r *Rule) period(clock int64) int64 {
	switch t := at(clock); r.frequency {
	case yearly:
		return int64(t.Year())
	case monthly:
		return int64(12*t.Year() + int(t.Month()) - 1)
	default:
		return (clock - r.origin()) / units[r.frequency]
	}
}

// begin is the reverse of period.
func (r *Rule) begin(period int64) int64 {
	switch r.frequency {
	case yearly:
		return time.Date(int(period), 1, 1, 0, 0, 0, 0, time.UTC).Unix()
	case monthly:
		return time.Date(0, time.Month(period+1), 1, 0, 0, 0, 0, time.UTC).Unix()
	default:
		return r.origin() + period*units[r.frequency]
	}
}

// origin is the start of a week before every date.
func (r *Rule) origin() int64 {
	const sunday = (3 - 7*110_000) * secondsPerDay // 4 January 1970 was one
	return sunday + int64(r.weekStart)*secondsPerDay
}

// within gives a period's starts. It may leave out those before first.
func (r *Rule) within(period, first int64, b *Budget) iter.Seq[int64] {
	var bases []int64 // the days, or the one shorter period, that the rule allows
	for base, end := r.begin(period), r.begin(period+1); base < end && b.Spend(1); base += secondsPerDay {
		if t := at(base); (len(r.positions) > 0 || base+secondsPerDay > first) && r.allowsTime(t) && r.allowsDay(t) {
			bases = append(bases, base)
		}
	}
	return func(yield func(int64) bool) {
		for i := range r.chosen(len(bases)*len(r.times), b) {
			if !yield(bases[i/len(r.times)] + r.times[i%len(r.times)]) {
				return
			}
		}
	}
}

// chosen gives the indexes that BYSETPOS keeps of a period's n starts.
func (r *Rule) chosen(n int, b *Budget) iter.Seq[int] {
	if len(r.positions) == 0 {
		return func(yield func(int) bool) {
			for i := 0; i < n && yield(i); {
				i++
			}
		}
	}
	b.Spend(len(r.positions))
	var kept []int
	for p := range r.positions {
		if p < 0 {
			p += n + 1
		}
		if p >= 1 && p <= n {
			kept = append(kept, p-1)
		}
	}
	slices.Sort(kept)
	return slices.Values(slices.Compact(kept))
}

func (r *Rule) allowsTime(t time.Time) bool {
	return (r.frequency > hourly || r.hours.allows(t.Hour())) &&
		(r.frequency > minutely || r.minutes.allows(t.Minute())) &&
		(r.frequency > secondly || r.seconds.allows(t.Second()))
}

func (r *Rule) allowsDay(t time.Time) bool {
	return r.months.allows(int(t.Month())) && r.monthDays.allowsNth(placeInMonth(t)) && r.yearDays.allowsNth(placeInYear(t)) &&
		r.allowsWeekday(t) && r.allowsWeek(t)
}

func (r *Rule) allowsWeekday(t time.Time) bool {
	switch which := r.days[t.Weekday()]; {
	case which == nil:
		return len(r.days) == 0
	case which[0] || r.frequency < monthly:
		return true
	case r.frequency == monthly || len(r.months) > 0:
		return which.allowsNth(inWeeks(placeInMonth(t)))
	default:
		return which.allowsNth(inWeeks(placeInYear(t)))
	}
}

// allowsWeek goes by the week's fourth day, which is in the year that the week belongs to.
func (r *Rule) allowsWeek(t time.Time) bool {
	return len(r.weeks) == 0 || r.weeks.allowsNth(inWeeks(placeInYear(t.AddDate(0, 0, 3-int(t.Weekday()-r.weekStart+7)%7))))
}

func placeInMonth(t time.Time) (n, of int) {
	return t.Day(), time.Date(t.Year(), t.Month()+1, 0, 0, 0, 0, 0, time.UTC).Day()
}

func placeInYear(t time.Time) (n, of int) {
	return t.YearDay(), time.Date(t.Year(), 12, 31, 0, 0, 0, 0, time.UTC).YearDay()
}

// inWeeks turns a day's place among all days into its place among those of its weekday.
func inWeeks(day, days int) (n, of int) {
	n = (day + 6) / 7
	return n, n + (days-day)/7
}
