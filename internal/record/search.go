package record

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/store"
)

// The sizes of a page.
const (
	DefaultPage = 100
	MaxPage     = 1000
)

const (
	// searchFor is how long Search looks before it returns what it has.
	searchFor = 2 * time.Second
	// One query looks through a window of rows, so that it ends soon however few of them match. Windows
	// grow, since most searches are for recent calls.
	firstWindow, maxWindow = 2 * MaxPage, 128 * MaxPage
)

// A Page is a search's records, the latest call first.
type Page struct {
	Records []Record `json:"records"`
	// Next, unless it is zero, is where the search goes on. It has looked back as far as Next.Time(). A
	// page that is short, or empty, may have a Next too.
	Next call.ID `json:"next,omitzero"`
}

// Search returns up to limit records, starting from a page's Next, or from the latest for zero. A limit
// of zero is DefaultPage.
func (b *Book) Search(ctx context.Context, f Filter, next call.ID, limit int) (Page, error) {
	if limit < 0 || limit > MaxPage {
		return Page{}, fmt.Errorf("%w: a page cannot have %d records: ask for 1 to %d", ErrBadSearch, limit, MaxPage)
	}
	limit = cmp.Or(limit, DefaultPage)
	s, err := b.newScan(f, latestFirst)
	if err != nil {
		return Page{}, err
	}
	if next == 0 {
		b.catchUp()
	} else {
		s.last = min(s.last, int64(next))
	}
	// One more than fits says whether there is a next page, and where that starts.
	page := Page{Records: []Record{}}
	for began := time.Now(); !s.done() && len(page.Records) <= limit && time.Since(began) < searchFor; {
		if page.Records, err = s.step(ctx, page.Records, limit+1); err != nil {
			return Page{}, err
		}
	}
	if len(page.Records) > limit {
		page.Records, page.Next = page.Records[:limit], page.Records[limit].ID
	} else if !s.done() {
		page.Next = call.ID(s.last)
	}
	return page, nil
}

// Get gives store.ErrNotFound for a call that has no record, as one in progress has not.
func (b *Book) Get(ctx context.Context, id call.ID) (Record, error) {
	b.catchUp()
	r, err := readRow(b.db.One(ctx, selectRecords+" WHERE id = $1", int64(id)))
	if err != nil {
		return Record{}, fmt.Errorf("the record of call %v: %w", id, err)
	}
	return r, nil
}

// Parts returns the records that are part of a call, the earliest first, up to DefaultPage of them.
func (b *Book) Parts(ctx context.Context, whole Record) ([]Record, error) {
	// A part starts while its whole is in progress, give or take the queues between their loops.
	s := &scan{db: b.db, order: earliestFirst, window: firstWindow, first: int64(whole.ID), last: int64(call.FirstID(whole.Ended.Add(time.Second)))}
	s.where.add("part_of = " + s.where.mark(int64(whole.ID)))
	var (
		parts []Record
		err   error
	)
	for !s.done() && len(parts) < DefaultPage && err == nil {
		parts, err = s.step(ctx, parts, DefaultPage)
	}
	return parts, err
}

type order string

const (
	earliestFirst order = "ASC"
	latestFirst   order = "DESC"
)

// A scan walks through the IDs from first to last, or back.
type scan struct {
	db          *store.DB
	where       conditions
	order       order
	first, last int64 // what is left
	window      int
}

func (b *Book) newScan(f Filter, o order) (*scan, error) {
	where, err := f.conditions(b.opts.Plan)
	s := &scan{db: b.db, where: where, order: o, first: int64(call.FirstID(f.Since)), last: math.MaxInt64 - 1, window: firstWindow}
	if !f.Until.IsZero() {
		s.last = int64(call.FirstID(f.Until)) - 1
	}
	return s, err
}

func (s *scan) done() bool { return s.first > s.last }

// step appends the matches of the next window, until there are limit records.
func (s *scan) step(ctx context.Context, records []Record, limit int) ([]Record, error) {
	edge, err := s.edge(ctx)
	if err != nil {
		return nil, err
	}
	first, last := s.first, edge
	if s.order == latestFirst {
		first, last = edge, s.last
	}
	c := conditions{slices.Clone(s.where.terms), slices.Clone(s.where.args)}
	c.add(fmt.Sprintf("id BETWEEN %s AND %s", c.mark(first), c.mark(last)))
	query := fmt.Sprintf("%s WHERE %s ORDER BY id %s LIMIT %s", selectRecords, strings.Join(c.terms, " AND "), s.order, c.mark(limit-len(records)))
	err = s.db.Each(ctx, func(row store.Row) error {
		r, err := readRow(row)
		records = append(records, r)
		return err
	}, query, c.args...)
	if err != nil {
		return nil, err
	}

	if len(records) == limit {
		edge = int64(records[limit-1].ID)
	} else {
		s.window = min(4*s.window, maxWindow)
	}
	if s.order == latestFirst {
		s.last = edge - 1
	} else {
		s.first = edge + 1
	}
	return records, nil
}

// edge returns the ID at which the next window ends.
func (s *scan) edge(ctx context.Context) (id int64, err error) {
	query := fmt.Sprintf("SELECT id FROM calls WHERE id BETWEEN $1 AND $2 ORDER BY id %s LIMIT 1 OFFSET $3", s.order)
	err = s.db.One(ctx, query, s.first, s.last, s.window).Scan(&id)
	switch {
	case !errors.Is(err, store.ErrNotFound):
		return id, err
	case s.order == latestFirst:
		return s.first, nil
	default:
		return s.last, nil
	}
}
