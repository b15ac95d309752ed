package route

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tandem-gw/tandem/internal/call"
)

func TestTheTableAgreesWithASearchOfEveryPrefix(t *testing.T) {
	sources := rapid.SampledFrom([]string{"", "a", "b"})
	rapid.Check(t, func(t *rapid.T) {
		type match struct{ from, prefix string }
		matches := rapid.SliceOfDistinct(rapid.Custom(func(t *rapid.T) match {
			return match{sources.Draw(t, "from"), rapid.StringMatching(`\+?(0{13})?[09E]{0,4}`).Draw(t, "prefix")}
		}), rapid.ID).Draw(t, "routes")
		var routes []Route
		for _, m := range matches {
			routes = append(routes, Route{From: m.from, Prefixes: slices.Values([]string{m.prefix, m.prefix})})
		}
		source, called := sources.Draw(t, "source"), call.ParseNumber(rapid.StringMatching(`\+?(0{13})?[09EF]{0,5}`).Draw(t, "number"), call.Unknown)

		want, wantLength := -1, -1
		for i, m := range matches {
			better := len(m.prefix) > wantLength || len(m.prefix) == wantLength && m.from != ""
			if better && (m.from == "" || m.from == source) && strings.HasPrefix(called.String(), m.prefix) {
				want, wantLength = i, len(m.prefix)
			}
		}
		if got, length := NewTable(routes).Match(source, called); got != want || length != wantLength {
			t.Fatalf("got route %d with %d characters, want %d with %d", got, length, want, wantLength)
		}
	})
}
