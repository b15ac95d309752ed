package recur

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/teambition/rrule-go"
)

const layout = "20060102T150405"

func newYork(t testing.TB, text string) Time {
	l, _ := Location("Eastern Standard Time")
	start, err := ParseTime(text, ZoneOf(l))
	if err != nil {
		t.Fatal(err)
	}
	return start
}

func TestStarts(t *testing.T) {
	for _, c := range []struct{ name, start, rule, want string }{
		{"the clocks go back", "20261031T090000", "FREQ=DAILY;COUNT=2", "20261031T130000 20261101T140000"},
		{"a time that comes twice", "20261101T013000", "FREQ=DAILY;COUNT=1", "20261101T053000"},
		{"a time that is skipped", "20260307T023000", "FREQ=DAILY;COUNT=3", "20260307T073000 20260308T073000 20260309T063000"},
		{"the start counts, though the rule lacks it", "20260701T090000", "FREQ=WEEKLY;BYDAY=MO;COUNT=2", "20260701T130000 20260706T130000"},
		{"until, in UTC", "20260701T090000", "FREQ=DAILY;UNTIL=20260703T125959Z", "20260701T130000 20260702T130000"},
		{"until a date", "20260701T220000", "FREQ=DAILY;UNTIL=20260702", "20260702T020000 20260703T020000"},
		{"a day that some months lack", "20260131T090000", "freq=monthly;count=2;", "20260131T140000 20260331T130000"},
		{"plain and numbered days", "20260223T090000", "FREQ=MONTHLY;BYDAY=MO,-1FR;COUNT=3", "20260223T140000 20260227T140000 20260302T140000"},
		{"from long ago", "16010101T090000", "FREQ=YEARLY;BYDAY=2SU;BYMONTH=3", "20260308T130000"},
		{"hours that it never meets", "20260701T080000", "FREQ=HOURLY;INTERVAL=2;BYHOUR=9", "20260701T120000"},
		{"a weekday that no month has", "20260701T080000", "FREQ=MONTHLY;BYDAY=53MO", "20260701T120000"},
	} {
		r, err := ParseRule(c.rule, newYork(t, c.start))
		if err != nil {
			t.Fatal(c.name, err)
		}
		var got []string
		budget := Budget(10_000)
		for s := range r.Starts(newYork(t, "20260101").Instant(), newYork(t, "20270101").Instant(), &budget) {
			got = append(got, s.Instant().Format(layout))
		}
		if strings.Join(got, " ") != c.want || budget.Spent() {
			t.Errorf("%s: %v with %d steps left, want %s", c.name, got, budget, c.want)
		}
	}
}

// randomRule keeps to rules that occur, since rrule-go searches for ever otherwise.
func randomRule(r *rand.Rand) string {
	pick := func(s ...string) string { return s[r.IntN(len(s))] }
	return pick(
		"FREQ=YEARLY"+pick("", ";BYMONTH=2,7", ";BYDAY=20MO,-3FR", ";BYMONTH=3;BYDAY=-1SU", ";BYYEARDAY=1,100,-1", ";BYWEEKNO=1,20,-2;BYDAY=MO,SU", ";BYMONTHDAY=13;BYDAY=FR"),
		"FREQ=MONTHLY"+pick("", ";BYMONTHDAY=1,-1,30", ";BYDAY=2TU,-2WE", ";BYDAY=MO,TU,WE,TH,FR;BYSETPOS=2,-1"),
		"FREQ=WEEKLY"+pick("", ";BYDAY=TU,SU", ";BYDAY=MO,SA;BYMONTH=1,12"),
		"FREQ=DAILY"+pick("", ";BYMONTH=1", ";BYDAY=SA,SU"),
		"FREQ=HOURLY"+pick("", ";BYDAY=WE"), "FREQ=MINUTELY",
	) + pick("", ";INTERVAL=11", ";INTERVAL=13") + pick("", ";WKST=SU", ";WKST=TH") + pick("", ";BYHOUR=8,20") +
		pick("", ";BYMINUTE=0,45") + pick("", ";BYSECOND=5,6")
}

func TestAgreesWithRRuleGo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		text, seed := randomRule(random)+";COUNT=12", at(random.Int64N(4e9)-1e9)
		theirs, err := rrule.StrToRRule(fmt.Sprintf("DTSTART:%sZ\nRRULE:%s", seed.Format(layout), text))
		if err != nil {
			t.Fatal(err)
		}
		theirs.DTStart(theirs.All()[0]) // it leaves out a start that is not the rule's
		want := theirs.All()
		ours, err := ParseRule(text, Time{Clock: want[0], Zone: UTC})
		if err != nil {
			t.Fatal(err)
		}
		budget := Budget(1e6)
		if random.IntN(2) == 0 {
			ours.Settle(&budget)
		}
		want = want[random.IntN(len(want)):]
		var got []time.Time
		for s := range ours.Starts(want[0], want[0].AddDate(280, 0, 0), &budget) {
			got = append(got, s.Instant())
		}
		if len(theirs.All()) == 12 && !slices.EqualFunc(got, want, time.Time.Equal) {
			t.Fatalf("%s from %s:\n got %v\nwant %v", text, seed, got, want)
		}
	}
}

func TestEveryWindowsZoneIsKnown(t *testing.T) {
	for line := range strings.Lines(windowsZones) {
		name, _, _ := strings.Cut(line, "\t")
		if _, ok := Location(name); !ok {
			t.Errorf("%q is unknown", name)
		}
	}
	for name, want := range map[string]bool{"/mozilla.org/20050126_1/Europe/Berlin": true, "Mars/UTC": false, "Local": false, "": false} {
		if _, ok := Location(name); ok != want {
			t.Errorf("%q is known: %t", name, ok)
		}
	}
}

func FuzzRule(f *testing.F) {
	f.Add("FREQ=SECONDLY;BYMONTH=2;BYMONTHDAY=30;COUNT=9", "20260101T000000", "P1W")
	f.Add("FREQ=YEARLY;INTERVAL=1000000;BYSETPOS=-366;BYDAY=-53SU", "00000101", "PT99999999999999999999H")
	f.Fuzz(func(t *testing.T, rule, first, length string) {
		if l, err := ParseLength(length); err == nil && l.Nominal() < 0 {
			t.Errorf("%q is negative", length)
		}
		start, err := ParseTime(first, UTC)
		if err != nil {
			return
		}
		r, err := ParseRule(rule, start)
		if err != nil {
			return
		}
		budget, previous := Budget(5000), start.Clock.Add(-1)
		for s := range r.Starts(start.Clock, endOfTime, &budget) {
			if !s.Clock.After(previous) {
				t.Fatalf("%s follows %s", s.Clock, previous)
			}
			previous = s.Clock
		}
	})
}
