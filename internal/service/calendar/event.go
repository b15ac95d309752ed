package calendar

import (
	"cmp"
	"errors"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/service/recur"
)

// An event is a VEVENT: a whole series, or a change to one of its occurrences.
type event struct {
	*component
	start    recur.Time
	length   recur.Length
	busy     bool
	sequence int

	replaces *recur.Time // its RECURRENCE-ID
	onwards  bool        // it changes the later occurrences too
}

func (x *expansion) event(c *component) (e event, err error) {
	e = event{component: c}
	e.busy = !c.get("STATUS").is("CANCELLED") && !c.get("TRANSP").is("TRANSPARENT") && !c.get("X-MICROSOFT-CDO-BUSYSTATUS").is("FREE")
	e.sequence, _ = strconv.Atoi(c.get("SEQUENCE").value) // none is 0
	start, id := c.get("DTSTART"), c.get("RECURRENCE-ID")
	if id.line > 0 {
		t, err := x.time(id)
		if err != nil {
			return e, err
		}
		e.replaces, e.onwards = &t, strings.EqualFold(id.parameter("RANGE"), "THISANDFUTURE")
	}
	if start.line == 0 {
		start = id
	}
	if start.line == 0 {
		if e.busy {
			return e, refuse(c.line, "the event has no DTSTART: add one, or remove the event")
		}
		return e, nil
	}
	if e.start, err = x.time(start); err != nil {
		return e, err
	}
	e.length, err = x.length(c, e.start)
	return e, err
}

func (x *expansion) length(c *component, start recur.Time) (recur.Length, error) {
	var length recur.Length
	if p := c.get("DTEND"); p.line > 0 {
		end, err := x.time(p)
		if err != nil {
			return length, err
		}
		length = start.To(end)
	} else if p := c.get("DURATION"); p.line > 0 {
		length, err := recur.ParseLength(p.value)
		return length, p.wrong(err)
	}
	if start.Date && length == (recur.Length{}) {
		length.Days = 1
	}
	return length, nil
}

// A series is the events that have one UID.
type series struct {
	wholes   []event
	onwards  []event        // by the occurrence that they start from
	excluded map[int64]bool // starts
	days     map[int64]bool // that are excluded, by the clock
}

func (x *expansion) series(components []*component) error {
	events, err := x.latest(components)
	if err != nil {
		return err
	}
	s := series{excluded: map[int64]bool{}, days: map[int64]bool{}}
	for _, e := range events {
		switch {
		case e.replaces == nil && e.get("STATUS").is("CANCELLED"):
			return nil
		case e.replaces == nil:
			s.wholes = append(s.wholes, e)
		case e.onwards:
			s.onwards = append(s.onwards, e)
		}
	}
	slices.SortFunc(s.onwards, func(a, b event) int { return a.replaces.Instant().Compare(b.replaces.Instant()) })
	for _, e := range events {
		if e.replaces == nil {
			continue
		}
		if s.exclude(*e.replaces); e.busy {
			x.add(e.start, e.length)
		}
	}
	for _, e := range s.wholes {
		if err := x.occurrences(&s, e); err != nil {
			return err
		}
	}
	return nil
}

// latest leaves out the events that a higher SEQUENCE has superseded.
func (x *expansion) latest(components []*component) (events []event, err error) {
	highest := map[time.Time]int{}
	key := func(e event) (id time.Time) {
		if e.replaces != nil {
			id = e.replaces.Instant()
		}
		return id
	}
	for _, c := range components {
		e, err := x.event(c)
		if err != nil {
			return nil, err
		}
		events, highest[key(e)] = append(events, e), max(highest[key(e)], e.sequence)
	}
	return slices.DeleteFunc(events, func(e event) bool { return max(e.sequence, 0) < highest[key(e)] }), nil
}

func (s *series) exclude(t recur.Time) {
	if t.Date {
		s.days[t.Clock.Unix()] = true
	} else {
		s.excluded[t.Instant().Unix()] = true
	}
}

func (x *expansion) occurrences(s *series, e event) error {
	if e.start.Zone == nil || !e.busy && len(s.onwards) == 0 {
		return nil
	}
	if p := e.get("EXRULE"); p.line > 0 {
		return p.wrong(errors.New("it is no longer a part of iCalendar: use EXDATE"))
	}
	for p := range e.list("EXDATE", &x.budget) {
		t, err := x.time(p)
		if err != nil {
			return err
		}
		s.exclude(e.localise(p, t))
	}
	x.occur(s, e, e.start)
	for p := range e.list("RDATE", &x.budget) {
		t, length, err := x.period(p)
		if err != nil {
			return err
		}
		extra := e
		extra.length = *cmp.Or(length, &e.length)
		x.occur(s, extra, e.localise(p, t))
	}
	from, to := x.reach(s, e)
	for p := range e.all("RRULE") {
		rule, err := x.rule(p, e.start)
		if err != nil {
			return err
		}
		for t := range rule.Starts(from, to, &x.budget) {
			x.occur(s, e, t)
		}
	}
	return nil
}

// localise puts a time that names no zone in the event's.
func (e event) localise(p property, t recur.Time) recur.Time {
	if first, _, _ := strings.Cut(p.value, "/"); p.parameter("TZID") == "" && !strings.ContainsAny(first, "Zz") {
		t.Zone = e.start.Zone
	}
	return t
}

// reach is when an occurrence must start if it, or what a change makes of it, is to matter.
func (x *expansion) reach(s *series, e event) (from, to time.Time) {
	longest, shift := e.length, time.Duration(0)
	x.budget.Spend(len(s.onwards))
	for _, change := range s.onwards {
		if x.budget.Spent() {
			break
		}
		if shift = max(shift, change.shift(e).Abs()+day); change.length.Nominal() > longest.Nominal() {
			longest = change.length
		}
	}
	return longest.EarliestStart(x.from).Add(-shift), x.to.Add(shift)
}

// shift is how far a change moves the occurrences of a series, by that one's clocks.
func (e event) shift(whole event) time.Duration {
	from, to := e.replaces.Instant(), e.start.Instant()
	return to.Sub(from) + whole.start.Zone(to) - whole.start.Zone(from)
}

func (x *expansion) occur(s *series, e event, t recur.Time) {
	x.budget.Spend(keptSteps)
	instant := t.Instant()
	if s.excluded[instant.Unix()] || s.days[t.Clock.Truncate(day).Unix()] {
		return
	}
	if i := sort.Search(len(s.onwards), func(i int) bool { return s.onwards[i].replaces.Instant().After(instant) }); i > 0 {
		change := s.onwards[i-1]
		t.Clock, e = t.Clock.Add(change.shift(e)), change
	}
	if e.busy {
		x.add(t, e.length)
	}
}
