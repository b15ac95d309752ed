package record

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/sipconv"
)

// find returns the numbers of the samples that match, from every page.
func (s *site) find(f Filter) []int {
	s.Helper()
	found := []int{}
	for next := call.ID(0); ; {
		page, err := s.Search(s.Context(), f, next, 700)
		s.Must(err)
		for _, r := range page.Records {
			found = append(found, int(r.Started.Sub(noon)/time.Millisecond))
		}
		if next = page.Next; next == 0 {
			return found
		}
	}
}

func TestSearch(t *testing.T) {
	onBoth(t, func(s *site) {
		calls := []call.Record{sample(0), sample(1), sample(2), sample(3), sample(4)}
		calls[1].Answered, calls[1].Cause.Value, calls[1].To.Name = time.Time{}, call.UserBusy, "o'brien"
		calls[2].Caller.Number, calls[2].Called = call.ParseNumber("+12025550100", 0), call.ParseNumber("0800123", 0)
		calls[3].Caller.Number, calls[3].Final, calls[3].From.Name = call.Number{}, call.ParseNumber("112", 0), "o'brien"
		calls[4].PartOf = calls[2].ID
		s.put(calls...)

		for _, c := range []struct {
			filter Filter
			want   []int
		}{
			{Filter{}, []int{4, 3, 2, 1, 0}},
			{Filter{Number: "+441632960001"}, []int{4, 1, 0}},
			{Filter{Number: "01632"}, []int{4, 1, 0}},
			{Filter{Number: "960001"}, []int{4, 1, 0}},
			{Filter{Number: "(020) 7946-0003"}, []int{3}},
			{Filter{Number: "+44 (0)20 7946 0003"}, []int{3}},
			{Filter{Number: "\u202atel:+442079460003\u202c"}, []int{3}},
			{Filter{Number: " 442079460003"}, []int{3}}, // as a plus arrives in a URL
			{Filter{Number: "2079460003"}, []int{3}},
			{Filter{Number: "001 202"}, []int{2}},
			{Filter{Number: "0800"}, []int{2}},
			{Filter{Number: "112"}, []int{3}},
			{Filter{Number: "+4416329600011"}, []int{}},
			{Filter{Cause: call.UserBusy}, []int{1}},
			{Filter{Answered: new(false)}, []int{1}},
			{Filter{Party: "o'brien"}, []int{3, 1}},
			{Filter{Party: "o'brien", Answered: new(true), Number: "020"}, []int{3}},
			{Filter{Party: "%\x00\xff"}, []int{}},
			{Filter{CallID: calls[2].To.CallID}, []int{2}},
			{Filter{Since: calls[1].Started, Until: calls[3].Started}, []int{2, 1}},
			{Filter{Since: noon.AddDate(-500, 0, 0), Until: noon.AddDate(7000, 0, 0)}, []int{4, 3, 2, 1, 0}},
			{Filter{Since: calls[3].Started, Until: noon}, []int{}},
		} {
			if got := s.find(c.filter); !slices.Equal(got, c.want) {
				s.Errorf("%+v finds %v, want %v", c.filter, got, c.want)
			}
		}

		parts, err := s.Parts(s.Context(), s.get(calls[2].ID))
		s.Must(err)
		s.Equal("the parts", parts, []Record{s.get(calls[4].ID)})
	})
}

func TestBadSearches(t *testing.T) {
	s := newSite(t, "").open()
	for _, number := range []string{"%", "+", "4.41633E+11", "1' OR 1=1", "12\x003", strings.Repeat("1", 65)} {
		if _, err := s.Search(t.Context(), Filter{Number: number}, 0, 0); !errors.Is(err, ErrBadSearch) {
			t.Errorf("%q: %v", number, err)
		}
	}
	if _, err := s.Search(t.Context(), Filter{}, 0, MaxPage+1); !errors.Is(err, ErrBadSearch) {
		t.Errorf("too long a page: %v", err)
	}
	var out bytes.Buffer
	if err := s.Export(t.Context(), &out, Filter{}, "xml"); !errors.Is(err, ErrBadSearch) || out.Len() > 0 {
		t.Errorf("an unknown format: %v", err)
	}
}

func TestNorthAmericanSpellings(t *testing.T) {
	plan := sipconv.Plan{CountryCode: "1", AreaCode: "202", NationalPrefix: "1", InternationalPrefix: "011"}
	for typed, want := range map[string]string{"1-202-555": "+1202555", "(202) 555": "+1202555", "555": "+1202555", "011 44": "+44"} {
		if got, _ := spellings(typed, plan); !slices.Contains(got, want) {
			t.Errorf("%q gives %v", typed, got)
		}
	}
}

func TestPagesAndWindowsMissNothing(t *testing.T) {
	onBoth(t, func(s *site) {
		const n = firstWindow + 10
		var all, busy []int
		for i := n - 1; i >= 0; i-- {
			r := sample(i)
			if all = append(all, i); i < 12 || i > n-12 {
				r.Cause.Value, busy = call.UserBusy, append(busy, i)
			}
			s.Add(r)
		}
		s.flush()
		s.Equal("all", s.find(Filter{}), all)
		s.Equal("busy", s.find(Filter{Cause: call.UserBusy}), busy)

		for cause, want := range map[call.CauseValue]int{0: n, call.UserBusy: len(busy)} {
			var out bytes.Buffer
			s.Must(s.Export(s.Context(), &out, Filter{Cause: cause}, CSV))
			lines := strings.Split(strings.TrimSpace(out.String()), "\n")[1:]
			if len(lines) != want || !slices.IsSorted(lines) || len(slices.Compact(lines)) != want {
				s.Errorf("the export has %d lines, and should have %d that rise", len(lines), want)
			}
		}
	})
}
