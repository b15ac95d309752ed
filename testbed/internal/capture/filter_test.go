package capture

import (
	"slices"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/isup"
)

func TestMatchNumber(t *testing.T) {
	national := isup.Number{Digits: "1632960001", Nature: isup.NatureNational}
	international := isup.Number{Digits: "441632960001", Nature: isup.NatureInternational}
	for wanted, match := range map[string]bool{
		"": true, "9600": true, "1632 960-001": true, "+441632960001": true, "441632960001": true,
		"00441632960001": true, "01632960001": true, "01632 96": true, "+44 1632 96": true,
		"1632960002": false, "+441632960002": false, "016": false, "+33": false, "alice": false,
	} {
		for _, n := range []isup.Number{national, international} {
			if (Filter{Number: wanted}).MatchNumber(n) != match {
				t.Errorf("%q against %s: want %v", wanted, n.Digits, match)
			}
		}
	}
	if (Filter{Number: "+33441632960001"}).MatchNumber(international) {
		t.Error("an international number was given a second country code")
	}
}

func TestParseCircuits(t *testing.T) {
	got, err := ParseCircuits("17, 1-3,2")
	if f := (Filter{Circuits: got}); err != nil || !slices.Equal(got, []isup.CIC{1, 2, 3, 17}) || !f.MatchCircuit(17) || f.MatchCircuit(4) {
		t.Errorf("got %v, %v", got, err)
	}
	if got, err := ParseCircuits(""); err != nil || !(Filter{Circuits: got}).MatchCircuit(4) {
		t.Errorf("no text gave %v, %v", got, err)
	}
	for _, text := range []string{"a", "1-", "-1", "5-3", "1,,2", "16384", "1-2-3"} {
		if _, err := ParseCircuits(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestTimeBounds(t *testing.T) {
	first := time.Date(2026, 3, 1, 23, 50, 0, 0, time.UTC)
	for text, offset := range map[string]time.Duration{
		"2026-03-02T00:55:00+01:00": 5 * time.Minute,
		"2026-03-01 23:50:01.5":     1500 * time.Millisecond,
		"2026-03-02":                10 * time.Minute,
		"23:51:30":                  90 * time.Second,
		"23:00":                     -50 * time.Minute,
		"00:10":                     20 * time.Minute,
		"1m30s":                     90 * time.Second,
		"90":                        90 * time.Second,
		"0":                         0,
	} {
		bound, err := ParseTimeBound(text)
		f, at := Filter{From: bound, Until: bound}, first.Add(offset)
		if err != nil || !f.MatchTime(at, first) || f.MatchTime(at.Add(-1), first) || f.MatchTime(at.Add(1), first) {
			t.Errorf("%q is %v (%v), want %v", text, bound.resolve(first), err, at)
		}
	}
	for _, text := range []string{"noon", "25:00", "-5s", "2026-13-01"} {
		if _, err := ParseTimeBound(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
	if none, err := ParseTimeBound(""); err != nil || !(Filter{Until: none}).MatchTime(first, first) {
		t.Errorf("no text gave %v, %v", none, err)
	}
}

func FuzzFilterTexts(f *testing.F) {
	for _, seed := range []string{"1-15,17", "2026-03-01 12:00:00", "90s", "+44 1632"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if circuits, _ := ParseCircuits(text); !slices.IsSorted(circuits) {
			t.Errorf("%q gave %v", text, circuits)
		}
		bound, _ := ParseTimeBound(text)
		filter := Filter{Number: text, From: bound}
		filter.MatchTime(epoch, epoch)
		filter.MatchNumber(isup.Number{Digits: "1632960001"})
	})
}
