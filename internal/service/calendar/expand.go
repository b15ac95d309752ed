package calendar

import (
	"cmp"
	"errors"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/service/recur"
)

const (
	maxSpans = 10_000 // in the time that is expanded
	maxSteps = 5_000_000
	// What takes memory or much time is charged as many steps.
	zoneSteps, ruleSteps, keptSteps = 1000, 100, 20
)

// A span is a busy time: its start and its end, in seconds since 1970.
type span [2]int64

// spans are in order, and none touches another.
type spans []span

// next returns the span that holds a time, or else the first after it.
func (s spans) next(t time.Time) (found span, ok bool) {
	if i := sort.Search(len(s), func(i int) bool { return s[i][1] > t.Unix() }); i < len(s) {
		return s[i], true
	}
	return span{}, false
}

func (s spans) hold(t time.Time) bool {
	next, ok := s.next(t)
	return ok && next[0] <= t.Unix()
}

// An expansion finds a calendar's busy times between two instants.
type expansion struct {
	from, to time.Time
	floating recur.Zone
	budget   recur.Budget
	found    []span

	definitions map[string]*component
	zones       map[string]recur.Zone
}

func expand(text string, zone *time.Location, from, to time.Time) (spans, error) {
	calendars, err := parse(text)
	if err != nil {
		return nil, err
	}
	x := &expansion{from: from, to: to, floating: recur.ZoneOf(zone), budget: maxSteps}
	for _, c := range calendars {
		if err := x.calendar(c); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(x.found, func(a, b span) int { return cmp.Compare(a[0], b[0]) })
	var merged spans
	for _, s := range x.found {
		if last := len(merged) - 1; last >= 0 && s[0] <= merged[last][1] {
			merged[last][1] = max(merged[last][1], s[1])
		} else {
			merged = append(merged, s)
		}
	}
	return merged, nil
}

func (x *expansion) calendar(c *component) error {
	if c.get("METHOD").is("CANCEL") {
		return nil
	}
	x.definitions, x.zones = map[string]*component{}, map[string]recur.Zone{}
	for _, child := range c.children {
		if child.name == "VTIMEZONE" {
			x.definitions[unescaper.Replace(child.get("TZID").value)] = child
		}
	}
	for _, child := range c.children {
		if child.name != "VFREEBUSY" {
			continue
		}
		if err := cmp.Or(x.freeBusy(child), x.withinLimits(child)); err != nil {
			return err
		}
	}
	for _, series := range byUID(c.children) {
		if err := cmp.Or(x.series(series), x.withinLimits(series[0])); err != nil {
			return err
		}
	}
	return nil
}

func byUID(components []*component) (series [][]*component) {
	index := map[string]int{}
	for _, c := range components {
		if c.name != "VEVENT" {
			continue
		}
		uid := c.get("UID").value
		if i, seen := index[uid]; seen && uid != "" {
			series[i] = append(series[i], c)
		} else {
			index[uid], series = len(series), append(series, []*component{c})
		}
	}
	return series
}

func (x *expansion) withinLimits(c *component) error {
	if x.budget.Spent() || len(x.found) > maxSpans {
		return refuse(c.line, "with this %s the calendar recurs too much, or is busy over %d times a month: remove what repeats most", c.name, maxSpans)
	}
	return nil
}

func (x *expansion) add(start recur.Time, length recur.Length) {
	begin, end := start.Instant(), start.Add(length)
	if end.After(begin) && end.After(x.from) && begin.Before(x.to) && len(x.found) <= maxSpans {
		x.found = append(x.found, span{begin.Unix(), end.Unix()})
	}
}

// freeBusy takes every type but FREE for busy, the unknown ones too.
func (x *expansion) freeBusy(c *component) error {
	for p := range c.list("FREEBUSY", &x.budget) {
		start, length, err := x.period(p)
		if err != nil {
			return err
		}
		if length == nil {
			return p.wrong(errors.New("a period has no end: write it like 20260701T090000Z/PT1H"))
		}
		if !strings.EqualFold(p.parameter("FBTYPE"), "FREE") {
			x.add(start, *length)
		}
	}
	return nil
}

func (x *expansion) time(p property) (recur.Time, error) {
	zone, err := x.zone(p)
	if err != nil {
		return recur.Time{}, err
	}
	t, err := recur.ParseTime(p.value, zone)
	if t.Date { // a whole day is the subscriber's, wherever they are
		t.Zone = x.floating
	}
	return t, p.wrong(err)
}

// period also reads a time alone, which has no length.
func (x *expansion) period(p property) (recur.Time, *recur.Length, error) {
	first, second, isPeriod := strings.Cut(p.value, "/")
	p.value = first
	start, err := x.time(p)
	if err != nil || !isPeriod {
		return start, nil, err
	}
	if p.value = second; strings.ContainsAny(second, "Pp") {
		length, err := recur.ParseLength(second)
		return start, &length, p.wrong(err)
	}
	end, err := x.time(p)
	if err != nil {
		return start, nil, err
	}
	return start, new(start.To(end)), nil
}

func (x *expansion) rule(p property, start recur.Time) (*recur.Rule, error) {
	if !x.budget.Spend(ruleSteps) || p.value == "" {
		return recur.Once(start), nil
	}
	rule, err := recur.ParseRule(p.value, start)
	return rule, p.wrong(err)
}
