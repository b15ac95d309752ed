package route

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
)

// A Group is destinations that share a route's calls.
type Group []Member

// A Member is tried after those of a lower priority. Among its equals it gets calls in proportion to
// its weight, which is above zero.
type Member struct {
	Destination      call.Destination
	Priority, Weight int
}

// draw puts the members in order for one call. Their lots are a race, so the calls of one that is
// down are shared by weight too.
func (g Group) draw() []Entry {
	type ticket struct {
		Member
		lot float64
	}
	tickets := make([]ticket, len(g))
	for i, m := range g {
		tickets[i] = ticket{m, rand.ExpFloat64() / float64(m.Weight)}
	}
	slices.SortFunc(tickets, func(a, b ticket) int { return cmp.Or(cmp.Compare(a.Priority, b.Priority), cmp.Compare(a.lot, b.lot)) })
	entries := make([]Entry, len(g))
	for i, t := range tickets {
		entries[i].Destination = t.Destination
	}
	return entries
}
