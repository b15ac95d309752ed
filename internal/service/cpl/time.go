package cpl

import (
	"errors"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/service/recur"
)

// Bounds on the steps of a script's recurrences.
const (
	maxCounting = 500_000
	maxMatching = 40_000 // in one call
)

var ruleParts = strings.Fields("freq interval until count bysecond byminute byhour byday bymonthday byyearday byweekno bymonth wkst bysetpos")

// periods are those of one time output.
type periods struct {
	start  recur.Time
	length recur.Length
	rule   *recur.Rule
}

func (p periods) cover(now time.Time, b *recur.Budget) bool {
	for start := range p.rule.Starts(p.length.EarliestStart(now), now, b) {
		if start.Add(p.length).After(now) {
			return true
		}
	}
	return false
}

// overlap looks only at the first few.
func (p periods) overlap() bool {
	budget, end := recur.Budget(3000), p.start.Clock
	for start := range p.rule.Starts(p.start.Instant(), p.start.Instant().AddDate(8, 0, 0), &budget) {
		if start.Clock.Before(end) {
			return true
		}
		end = start.Clock.Add(p.length.Nominal())
	}
	return false
}

func (c *compiler) timeSwitch(e *element) node {
	c.allow(e, "tzid", "tzurl")
	zone := c.zone
	if name := e.value("tzid"); name+e.value("tzurl") != "" {
		var known bool
		if zone, known = recur.Location(name); !known {
			c.fail(e, "has no tzid that is known, and a tzurl is not fetched: write it like tzid=\"Europe/London\"")
			return nil
		}
	}
	return compileSwitch(c, e, func(r *run) (*run, bool) { return r, true }, func(e *element) func(*run) bool {
		p := c.periods(e, recur.ZoneOf(zone))
		return func(r *run) bool { return p.cover(time.Now(), &r.budget) }
	})
}

func (c *compiler) periods(e *element, zone recur.Zone) (p periods) {
	c.allow(e, append([]string{"dtstart", "dtend", "duration"}, ruleParts...)...)
	var err error
	if p.start, err = recur.ParseTime(c.need(e, "dtstart"), zone); !c.check(e, "dtstart", err) {
		return p
	}
	if p.length, err = lengthOf(e, p.start, zone); !c.check(e, "dtend or duration", err) {
		return p
	}
	if p.rule, err = ruleOf(e, p.start); !c.check(e, "recurrence", err) {
		return p
	}
	p.rule.Settle(&c.counting)
	if c.checkTarget == nil {
		return p
	}
	if p.cover(time.Now(), &c.matching); c.counting.Spent() || c.matching.Spent() {
		c.fail(e, "makes the script's recurrences too much work: use fewer, with a lower freq or count")
	} else if p.overlap() {
		c.fail(e, "lasts into its own next period: shorten it")
	}
	return p
}

func lengthOf(e *element, start recur.Time, zone recur.Zone) (length recur.Length, err error) {
	switch end, duration := e.value("dtend"), e.value("duration"); {
	case (end == "") == (duration == ""):
		return length, errors.New("give exactly one of them")
	case end == "":
		length, err = recur.ParseLength(duration)
	default:
		var t recur.Time
		if t, err = recur.ParseTime(end, zone); err == nil {
			length = start.To(t)
		}
	}
	if err == nil && length.Nominal() <= 0 {
		err = errors.New("it must end after it starts")
	}
	return length, err
}

func ruleOf(e *element, start recur.Time) (*recur.Rule, error) {
	if e.value("freq") == "" {
		return recur.Once(start), nil
	}
	if e.value("until") != "" && e.value("count") != "" {
		return nil, errors.New("give until or count, not both")
	}
	parts := map[string]string{}
	for _, name := range ruleParts {
		if value := e.value(name); value != "" {
			parts[strings.ToUpper(name)] = value
		}
	}
	return recur.NewRule(parts, start)
}
