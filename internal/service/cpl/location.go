package cpl

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service/fetch"
)

const (
	maxLocations  = 16 // the set keeps those of the highest priority
	maxLookupTime = 30 * time.Second
	maxURIList    = 16 << 10
	// A look-up beyond either of these fails at once.
	maxLookups, maxLookupsEach = 256, 8
)

// A location is one of the location set.
type location struct {
	uri
	priority float64
	phone    *call.Target // if it is a registration
}

func (r *run) add(clearFirst bool, locations ...location) {
	if r.modified = true; clearFirst {
		r.locations = nil
	}
	for _, l := range locations {
		// Two phones behind NATs may have registered the same address.
		if !slices.ContainsFunc(r.locations, func(m location) bool {
			return m.equal(l.uri) && (m.phone == nil || l.phone == nil || *m.phone == *l.phone)
		}) {
			r.locations = append(r.locations, l)
		}
		slices.SortStableFunc(r.locations, func(a, b location) int { return cmp.Compare(b.priority, a.priority) })
		r.locations = r.locations[:min(len(r.locations), maxLocations)]
	}
}

func (c *compiler) location(e *element) node {
	l := location{uri: parseURI(c.need(e, "url"))}
	if c.checkTarget != nil {
		c.check(e, "url", c.checkTarget(l.text))
	}
	var err error
	if l.priority, err = strconv.ParseFloat(cmp.Or(e.value("priority"), "1"), 64); err != nil || !(l.priority >= 0 && l.priority <= 1) {
		c.fail(e, "cannot have priority=%.40q: give a number from 0.0 to 1.0", e.value("priority"))
	}
	clearFirst := c.word(e, "clear", "no", "yes") == "yes"
	next := c.next(e, "url", "priority", "clear")
	return func(r *run) {
		r.add(clearFirst, l)
		r.follow(next)
	}
}

func (c *compiler) removeLocation(e *element) node {
	unwanted, next := parseURI(e.value("location")), c.next(e, "location")
	return func(r *run) {
		r.modified = true
		r.locations = slices.DeleteFunc(r.locations, func(l location) bool { return unwanted.text == "" || l.equal(unwanted) })
		r.follow(next)
	}
}

// The outputs of a lookup, with failure.
const (
	success  output = "success"
	notFound output = "notfound"
)

func (c *compiler) lookup(e *element) node {
	c.allow(e, "source", "timeout", "clear")
	source := c.need(e, "source")
	if source != "registration" && c.checkURL != nil {
		c.check(e, "source, which is \"registration\" or a URL", c.checkURL(source))
	}
	timeout := min(cmp.Or(c.timeout(e), maxLookupTime), maxLookupTime)
	clearFirst := c.word(e, "clear", "no", "yes") == "yes"
	outputs := c.outputs(e, success, notFound, failure)
	return func(r *run) {
		done := func(found []location, ok bool) {
			r.add(clearFirst && ok, found...)
			switch {
			case !ok:
				r.follow(outputs[failure])
			case len(found) == 0:
				r.follow(outputs[notFound])
			default:
				r.follow(outputs[success])
			}
		}
		if source == "registration" {
			done(r.registered(), true)
		} else {
			r.ask(source, timeout, done)
		}
	}
}

func (r *run) registered() (found []location) {
	if r.dry != nil {
		return r.bound()
	}
	for _, p := range r.call.Phones() {
		found = append(found, location{parseURI(p.URI), p.Q, &p.Target})
	}
	return found
}

// ask fetches a text/uri-list, and calls done on the loop.
func (r *run) ask(source string, timeout time.Duration, done func(found []location, ok bool)) {
	if r.dry != nil {
		done(nil, false)
		return
	}
	f, loop, owner := r.feature, r.at.Loop(), r.owner()
	started := f.startLookup(owner, func(ctx context.Context) {
		ctx, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		list, _, err := f.opts.Web.Get(ctx, fetch.Request{URL: source, Accept: "text/uri-list", Limit: maxURIList})
		found, ok := readURIList(string(list))
		if err != nil {
			f.note(owner, "lookup failed: "+err.Error())
		} else if !ok {
			f.note(owner, "lookup failed: the answer is not a list of URIs")
		}
		loop.Post(r, func() { done(found, ok && err == nil) })
	})
	if !started {
		done(nil, false)
	}
}

func readURIList(list string) (found []location, ok bool) {
	for line := range strings.Lines(strings.TrimPrefix(list, "\uFEFF")) {
		switch line = strings.TrimSpace(line); {
		case line == "" || line[0] == '#':
		case !strings.Contains(line, ":") || strings.ContainsAny(line, "<\""):
			return nil, false
		case len(found) < maxLocations:
			found = append(found, location{uri: parseURI(line), priority: 1})
		}
	}
	return found, true
}

// startLookup reports false if too many are under way.
func (f *Feature) startLookup(owner string, lookup func(context.Context)) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.inFlight == maxLookups || f.lookups[owner] == maxLookupsEach || f.ctx.Err() != nil {
		return false
	}
	f.inFlight++
	f.lookups[owner]++
	f.running.Go(func() {
		lookup(f.ctx)
		f.mu.Lock()
		defer f.mu.Unlock()
		f.inFlight--
		if f.lookups[owner]--; f.lookups[owner] == 0 {
			delete(f.lookups, owner)
		}
	})
	return true
}
