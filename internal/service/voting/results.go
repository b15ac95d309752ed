package voting

import (
	"context"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/store"
)

// resultsLife is how long a poll's totals are shown before they are read again.
const resultsLife = time.Second

// Results are what anybody may know of a poll.
type Results struct {
	Title   string    `json:"title"`
	State   State     `json:"state" enum:"scheduled,open,closed"`
	Opens   time.Time `json:"opens,omitzero"`
	Closes  time.Time `json:"closes,omitzero"`
	Options []Total   `json:"options"`
	Votes   int64     `json:"votes"`
}

// A Total is an option with its votes.
type Total struct {
	Option
	Votes int64 `json:"votes"`
}

// A Listed poll has its state.
type Listed struct {
	Poll
	State State `json:"state" enum:"scheduled,open,closed"`
}

// A tally is a poll's totals as they were last read. However many watch, the store is asked once a second.
type tally struct {
	mu     sync.Mutex
	read   time.Time
	totals map[string]int64
	err    error
}

func (t *tally) get(ctx context.Context, db *store.DB, id int64) (map[string]int64, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if time.Since(t.read) >= resultsLife {
		t.totals, t.err = readTotals(context.WithoutCancel(ctx), db.Queries, id) // others wait for it too
		t.read = time.Now()
	}
	return t.totals, t.err
}

// Polls lists them, the newest first.
func (s *Service) Polls() ([]Listed, error) {
	c := s.catalogue.Load()
	if c == nil {
		return nil, store.ErrAway
	}
	list := []Listed{}
	for _, p := range c.polls {
		list = append(list, Listed{p.Poll, p.stateAt(time.Now())})
	}
	return list, nil
}

func (s *Service) poll(name string) (*storedPoll, error) {
	c := s.catalogue.Load()
	if c == nil {
		return nil, store.ErrAway
	}
	return named(c.polls, name)
}

// Poll returns the one of that name.
func (s *Service) Poll(name string) (Poll, error) {
	p, err := s.poll(name)
	if err != nil {
		return Poll{}, err
	}
	return p.Poll, nil
}

// Results are those of all nodes, and at most a second old.
func (s *Service) Results(ctx context.Context, name string) (Results, error) {
	p, err := s.poll(name)
	if err != nil {
		return Results{}, err
	}
	totals, err := p.tally.get(ctx, s.env.Store, p.id)
	r := Results{Title: p.Title, State: p.stateAt(time.Now()), Opens: p.Opens, Closes: p.Closes}
	for _, o := range p.Options {
		r.Options = append(r.Options, Total{o, totals[o.Number]})
		r.Votes += totals[o.Number]
	}
	return r, err
}
