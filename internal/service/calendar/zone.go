package calendar

import (
	"errors"
	"fmt"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/service/recur"
)

var unescaper = strings.NewReplacer(`\,`, ",", `\;`, ";", `\\`, `\`)

// zone prefers the IANA database to the file's own definition, since it has the zone's latest rules.
func (x *expansion) zone(p property) (recur.Zone, error) {
	name := unescaper.Replace(p.parameter("TZID"))
	if name == "" {
		return x.floating, nil
	}
	if zone := x.zones[name]; zone != nil {
		return zone, nil
	}
	if !x.budget.Spend(zoneSteps) {
		return x.floating, nil // the calendar will be refused
	}
	var err error
	if l, ok := recur.IANA(name); ok {
		x.zones[name] = recur.ZoneOf(l)
	} else if c := x.definitions[name]; c != nil && len(c.children) > 0 {
		x.zones[name], err = x.define(c)
	} else if l, ok := recur.Location(name); ok {
		x.zones[name] = recur.ZoneOf(l)
	} else {
		err = p.wrong(fmt.Errorf("the time zone %.60q is unknown, and no VTIMEZONE defines it: write it like Europe/London", name))
	}
	return x.zones[name], err
}

// A change is a moment at which a zone's clocks are set.
type change struct {
	at       time.Time
	from, to time.Duration
}

func (x *expansion) define(c *component) (recur.Zone, error) {
	var changes []change
	for _, observance := range c.children {
		more, err := x.changes(observance)
		if err != nil {
			return nil, err
		}
		changes = append(changes, more...)
	}
	slices.SortFunc(changes, func(a, b change) int { return a.at.Compare(b.at) })
	return func(t time.Time) time.Duration {
		if i := sort.Search(len(changes), func(i int) bool { return changes[i].at.After(t) }); i > 0 {
			return changes[i-1].to
		}
		return changes[0].from
	}, nil
}

// changes gives at least one. It passes over the centuries with which Windows' rules begin.
func (x *expansion) changes(c *component) ([]change, error) {
	from, errFrom := parseOffset(c.get("TZOFFSETFROM").value)
	to, errTo := parseOffset(c.get("TZOFFSETTO").value)
	before := func(time.Time) time.Duration { return from }
	start, err := recur.ParseTime(c.get("DTSTART").value, before)
	if errors.Join(errFrom, errTo, err) != nil {
		return nil, refuse(c.line, "%.40s needs a DTSTART like 19700329T020000, and a TZOFFSETFROM and a TZOFFSETTO like +0100", c.name)
	}
	changes := []change{{start.Instant(), from, to}}
	for p := range c.list("RDATE", &x.budget) {
		x.budget.Spend(keptSteps)
		t, err := recur.ParseTime(p.value, before)
		if err != nil {
			return nil, p.wrong(err)
		}
		changes = append(changes, change{t.Instant(), from, to})
	}
	for p := range c.all("RRULE") {
		rule, err := x.rule(p, start)
		if err != nil {
			return nil, err
		}
		for t := range rule.Starts(time.Unix(0, 0), x.to.AddDate(2, 0, 0), &x.budget) {
			x.budget.Spend(keptSteps)
			changes = append(changes, change{t.Instant(), from, to})
		}
	}
	return changes, nil
}

func parseOffset(text string) (time.Duration, error) {
	t, err := time.Parse("-070000", (strings.ReplaceAll(text, ":", "") + "0000000")[:7])
	_, seconds := t.Zone()
	return time.Duration(seconds) * time.Second, err
}
