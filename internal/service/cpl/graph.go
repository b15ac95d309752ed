package cpl

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/service/subscriber"
)

// maxGraph bounds the work as well as the graph, since a dry run branches only at a new element.
const maxGraph = 64

// A dryRun gathers the graph of a run that has no call. All the branches of the run share it.
type dryRun struct {
	elements []*service.Element
	reason   string // of a refusal
	passed   bool

	// Of the branch that is being followed:
	path    []string  // the addresses that it has called
	outcome output    // of the last of them
	links   []*string // where the next address is to be written
}

// Advise implements subscriber.Adviser, by a dry run of the incoming action.
func (f *Feature) Advise(_ context.Context, sub *subscriber.Subscriber, q service.Question) (service.Graph, bool, error) {
	if !f.scripts.Loaded() {
		return service.Graph{}, false, errors.New("the call scripts have not been loaded yet")
	}
	s := f.scripts.Get(sub.Number.String())
	if s == nil || s.incoming == nil {
		return service.Graph{}, false, nil
	}
	c, d := &subscriber.Call{Subscriber: sub, To: service.Tel(q.Called)}, &dryRun{}
	c.Setup = call.Setup{Caller: q.Caller, Called: q.Called, Details: &call.Details{From: q.Address}}
	s.incoming(&run{feature: f, call: c, budget: maxMatching, dry: d})
	var g service.Graph
	for _, e := range d.elements {
		g.Elements = append(g.Elements, *e)
	}
	if len(g.Elements) == 0 && !d.passed {
		g.Reason = cmp.Or(d.reason, "the subscriber's script refuses the call")
	}
	return g, !d.passed, nil
}

// walk takes the place of an attempt's calls: it chains the locations, and follows both outcomes of the last.
func (d *dryRun) walk(a *attempt) {
	before := len(d.elements)
	for _, l := range slices.Concat(a.turns...) {
		if !d.extend(a.run.feature.elementID(l)) {
			return
		}
	}
	if len(d.elements) == before { // the branch has called them all already, and they would fare the same
		a.suppose(d.outcome)
		return
	}
	path, last := d.path, d.elements[len(d.elements)-1]
	d.links, d.outcome = []*string{&last.Busy}, busy
	a.suppose(busy)
	d.path, d.links, d.outcome = path, []*string{&last.NoAnswer}, noAnswer
	a.suppose(noAnswer)
}

// extend adds an address to the branch, unless it is there. It reports false if the branch ends: it has
// joined another, or the graph is full.
func (d *dryRun) extend(id string) bool {
	if slices.Contains(d.path, id) {
		return true
	}
	known := slices.ContainsFunc(d.elements, func(e *service.Element) bool { return e.ID == id })
	if !known && len(d.elements) == maxGraph {
		return false
	}
	for _, link := range d.links {
		*link = id
	}
	if known {
		return false
	}
	e := &service.Element{ID: id}
	d.elements, d.path, d.links = append(d.elements, e), append(d.path, id), []*string{&e.Busy, &e.NoAnswer}
	return true
}

// suppose concludes a copy of the attempt, in a copy of its run, with an outcome.
func (a *attempt) suppose(outcome output) {
	b, r := *a, *a.run
	r.locations, r.attempt = slices.Clone(r.locations), &b
	b.run, b.best = &r, result{output: outcome}
	b.conclude()
}

// elementID writes a location as a URI, and a number in one way only.
func (f *Feature) elementID(l location) string {
	if n, ok := f.service.Number(strings.Join(strings.Fields(strings.TrimPrefix(l.text, "tel:")), "")); ok {
		return service.Tel(n)
	}
	return l.text
}

// bound is run.registered for a dry run, which needs no way to the phones.
func (r *run) bound() (found []location) {
	for _, b := range r.feature.service.Bindings(r.call.Subscriber) {
		found = append(found, location{parseURI(b.URI), b.Q, &call.Target{}})
	}
	return found
}
