package numbers

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tandem-gw/tandem/internal/store"
)

// An Actor is the operator that makes a change. The zero Actor is the gateway's administrator, who acts
// as whichever operator the change needs, and alone gives out numbers that no entry has.
type Actor string

func (a Actor) is(operator string) bool { return a == "" || string(a) == operator }

// mayWrite says whether the actor may give a span a holding, or with no holding remove its entry.
func (a Actor) mayWrite(t *table, s span, h Holding) error {
	r, found := t.find(s)
	if !found && a != "" {
		return refuse(ErrNotOwner, "%s is in no range of %q: ask the gateway's administrator for it", s, a)
	}
	if h.State == Moving {
		return refuse(ErrConflict, "%s cannot be set to moving: release it", s)
	}
	if !found {
		return nil
	}
	switch now := r.holding(); {
	case !a.is(now.Operator):
		return refuse(ErrNotOwner, "%s belongs to %q, not to %q", r.span, now.Operator, a)
	case now.State == Moving:
		return refuse(ErrConflict, "%s is moving to %q: accept or cancel that first", r.span, now.Recipient)
	case cmp.Or(h.Operator, now.Operator) != now.Operator && (a != "" || r.span == s):
		return refuse(ErrConflict, "%s belongs to %q: release it to %q, which then accepts it", s, now.Operator, h.Operator)
	}
	return nil
}

// edit changes one entry to what decide gives, which is the zero Holding to remove it. It returns the
// entry that then applies to the span, if any.
func (s *Service) edit(ctx context.Context, name string, decide func(*table, span) (Holding, error)) (e Entry, err error) {
	sp, err := s.spelling.named(name)
	if err != nil {
		return e, err
	}
	err = s.change(ctx, false, func(t *table) (*table, error) {
		h, err := decide(t, sp)
		if err != nil {
			return nil, err
		}
		change := record{span: sp}
		if h != (Holding{}) {
			change.text = h.appendText(nil)
		}
		next := t.with(slices.Values([]record{change}))
		if r, found := next.find(sp); found {
			e = r.entry()
		}
		return next, next.checkNesting(sp)
	})
	return e, err
}

func notFound(s span) error { return fmt.Errorf("entry for %s: %w", s, store.ErrNotFound) }

// Put adds or replaces the entry of a number, or of a range written as FIRST..LAST. The operator may be
// left out where an entry has the numbers already.
func (s *Service) Put(ctx context.Context, as Actor, name string, given Holding) (Entry, error) {
	return s.edit(ctx, name, func(t *table, sp span) (Holding, error) {
		h := given
		if r, found := t.find(sp); found {
			h.Operator = cmp.Or(h.Operator, r.holding().Operator)
		}
		h.Operator = cmp.Or(h.Operator, string(as))
		h, err := s.spelling.settle(h)
		if err != nil {
			return h, err
		}
		return h, as.mayWrite(t, sp, h)
	})
}

// Delete removes an entry. Its numbers fall back to the range around it, if there is one.
func (s *Service) Delete(ctx context.Context, as Actor, name string) error {
	_, err := s.edit(ctx, name, func(t *table, sp span) (Holding, error) {
		if _, found := t.exactly(sp); !found {
			return Holding{}, notFound(sp)
		}
		return Holding{}, as.mayWrite(t, sp, Holding{})
	})
	return err
}

// A port takes two steps, one by each operator:
//
//	allocated, to the donor ── Release, by the donor ──▶ moving ── Accept, by the recipient ──▶ allocated, to it
//	                        ◀───── Cancel, by either ─────┘

// Release begins a port. Numbers within a range get an entry of their own.
func (s *Service) Release(ctx context.Context, as Actor, name, recipient string) (Entry, error) {
	return s.edit(ctx, name, func(t *table, sp span) (Holding, error) {
		r, found := t.find(sp)
		if !found {
			return Holding{}, notFound(sp)
		}
		h := r.holding()
		if err := as.mayWrite(t, sp, Holding{}); err != nil {
			return h, err
		}
		if h.State != Allocated {
			return h, refuse(ErrConflict, "%s is %s, and only what is allocated can move", sp, h.State)
		}
		h.State, h.Recipient = Moving, recipient
		return s.spelling.settle(h)
	})
}

// Accept ends a port, with the route to the recipient.
func (s *Service) Accept(ctx context.Context, as Actor, name string, route Route) (Entry, error) {
	return s.edit(ctx, name, func(t *table, sp span) (Holding, error) {
		h, err := t.moving(sp)
		if err != nil {
			return h, err
		}
		if !as.is(h.Recipient) {
			return h, refuse(ErrNotOwner, "%s is moving to %q, not to %q", sp, h.Recipient, as)
		}
		return s.spelling.settle(Holding{Operator: h.Recipient, Route: route})
	})
}

// Cancel undoes a Release.
func (s *Service) Cancel(ctx context.Context, as Actor, name string) (Entry, error) {
	return s.edit(ctx, name, func(t *table, sp span) (Holding, error) {
		h, err := t.moving(sp)
		if err != nil {
			return h, err
		}
		if !as.is(h.Operator) && !as.is(h.Recipient) {
			return h, refuse(ErrNotOwner, "%s is moving from %q to %q, and only they may cancel that", sp, h.Operator, h.Recipient)
		}
		h.State, h.Recipient = Allocated, ""
		for r := range t.around(sp) {
			if r.span == sp {
				continue
			}
			if r.holding() == h {
				return Holding{}, nil // it is part of its range again
			}
			break
		}
		return h, nil
	})
}

func (t *table) moving(s span) (Holding, error) {
	if r, found := t.exactly(s); found && r.holding().State == Moving {
		return r.holding(), nil
	}
	return Holding{}, refuse(ErrConflict, "%s is not moving: its operator must release it first", s)
}

// Find gives the entry that applies to a number, or to all of a range.
func (s *Service) Find(name string) (Entry, error) {
	t, err := s.current()
	if err != nil {
		return Entry{}, err
	}
	sp, err := s.spelling.named(name)
	if err != nil {
		return Entry{}, err
	}
	r, found := t.find(sp)
	if !found {
		return Entry{}, notFound(sp)
	}
	return r.entry(), nil
}

// A Listing is part of the table.
type Listing struct {
	Entries []Entry   `json:"entries"`
	Total   int       `json:"total" doc:"Of the whole table"`
	Next    string    `json:"next,omitempty" doc:"Give this as from, for the entries that follow"`
	Import  *Progress `json:"import,omitempty" doc:"The import that this node has under way"`
}

// List gives entries in order, from a number or a range, or else from the first.
func (s *Service) List(from string, limit int) (Listing, error) {
	t, err := s.current()
	var start span
	if err == nil && from != "" {
		start, err = s.spelling.named(from)
	}
	if err != nil {
		return Listing{}, err
	}
	l := Listing{Entries: []Entry{}, Total: t.count, Import: s.importing.Load()}
	for r := range t.from(start) {
		if len(l.Entries) == limit {
			l.Next = r.String()
			break
		}
		l.Entries = append(l.Entries, r.entry())
	}
	return l, nil
}
