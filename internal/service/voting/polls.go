package voting

import (
	"context"
	"crypto/rand"
	"embed"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/store"
)

//go:embed migrations
var migrations embed.FS

// Schema is the tables that polls need in the store.
var Schema = store.Schema{Name: "voting", Files: migrations}

// refreshEvery is how soon another node's change to a poll is seen.
const refreshEvery = time.Second

// A storedPoll is a poll as it was read. Only its tally changes.
type storedPoll struct {
	Poll
	id     int64
	secret []byte
	tally  tally
}

func scanPoll(row store.Row) (*storedPoll, error) {
	var (
		p          storedPoll
		definition []byte
	)
	if err := row.Scan(&p.id, &definition, &p.secret); err != nil {
		return nil, err
	}
	return &p, json.Unmarshal(definition, &p.Poll)
}

// readPolls gives the newest first.
func (s *Service) readPolls(ctx context.Context, q store.Queries) (polls []*storedPoll, err error) {
	err = q.Each(ctx, func(row store.Row) error {
		p, err := scanPoll(row)
		polls = append(polls, p)
		return err
	}, "SELECT id, definition, secret FROM polls WHERE service = $1 ORDER BY id DESC", s.env.Name)
	return polls, err
}

// lockPoll makes every other node wait for the transaction, before it counts in the poll or changes it.
func lockPoll(ctx context.Context, tx store.Queries, id int64) (*storedPoll, error) {
	return scanPoll(tx.One(ctx, "UPDATE polls SET name = name WHERE id = $1 RETURNING id, definition, secret", id))
}

// readTotals gives the votes of a poll's options, by number.
func readTotals(ctx context.Context, q store.Queries, id int64) (map[string]int64, error) {
	totals := map[string]int64{}
	return totals, q.Each(ctx, func(row store.Row) error {
		var (
			number string
			votes  int64
		)
		err := row.Scan(&number, &votes)
		totals[number] = votes
		return err
	}, "SELECT number, votes FROM poll_totals WHERE poll = $1", id)
}

// change edits the service's polls, one editor at a time on all nodes.
func (s *Service) change(ctx context.Context, edit func(context.Context, store.Queries, []*storedPoll) error) error {
	err := s.env.Store.Transact(ctx, func(ctx context.Context, tx store.Queries) error {
		_, err := tx.Exec(ctx, `INSERT INTO poll_changes VALUES ($1, 1)
			ON CONFLICT (service) DO UPDATE SET version = poll_changes.version + 1`, s.env.Name)
		if err != nil {
			return err
		}
		polls, err := s.readPolls(ctx, tx)
		if err != nil {
			return err
		}
		return edit(ctx, tx, polls)
	})
	if err == nil {
		s.refresh(ctx)
	}
	return err
}

// Create adds a poll, and returns it with what it left out filled in.
func (s *Service) Create(ctx context.Context, p Poll) (Poll, error) {
	if err := p.settle(s.env.Number); err != nil {
		return p, err
	}
	return p, s.change(ctx, func(ctx context.Context, tx store.Queries, polls []*storedPoll) error {
		switch _, err := named(polls, p.Name); {
		case err == nil:
			return refuse("the name %q is taken: choose another", p.Name)
		case len(polls) >= maxPolls:
			return refuse("the service has %d polls, which is its limit: delete an old one", maxPolls)
		}
		return s.save(ctx, tx, &p, polls)
	})
}

// Replace changes the poll of that name, and keeps its votes.
func (s *Service) Replace(ctx context.Context, p Poll) (Poll, error) {
	if err := p.settle(s.env.Number); err != nil {
		return p, err
	}
	return p, s.change(ctx, func(ctx context.Context, tx store.Queries, polls []*storedPoll) error {
		former, err := named(polls, p.Name)
		if err != nil {
			return err
		}
		if _, err := lockPoll(ctx, tx, former.id); err != nil {
			return err
		}
		totals, err := readTotals(ctx, tx, former.id)
		if err != nil {
			return err
		}
		if err := p.checkAfter(&former.Poll, totals); err != nil {
			return err
		}
		return s.save(ctx, tx, &p, polls)
	})
}

// End closes a poll now, by the gateway's clock, unless it is closed already.
func (s *Service) End(ctx context.Context, name string) error {
	return s.change(ctx, func(ctx context.Context, tx store.Queries, polls []*storedPoll) error {
		p, err := named(polls, name)
		if err != nil || p.stateAt(time.Now()) == Closed {
			return err
		}
		if p.Closes = time.Now().UTC(); !p.Opens.Before(p.Closes) {
			p.Opens = time.Time{}
		}
		return s.save(ctx, tx, &p.Poll, polls)
	})
}

// Delete removes a poll, with its votes and its voters.
func (s *Service) Delete(ctx context.Context, name string) error {
	return s.change(ctx, func(ctx context.Context, tx store.Queries, polls []*storedPoll) error {
		p, err := named(polls, name)
		if err == nil {
			_, err = tx.Exec(ctx, "DELETE FROM polls WHERE id = $1", p.id)
		}
		return err
	})
}

func named(polls []*storedPoll, name string) (*storedPoll, error) {
	i := slices.IndexFunc(polls, func(p *storedPoll) bool { return p.Name == name })
	if i < 0 {
		return nil, fmt.Errorf("poll %q: %w", name, store.ErrNotFound)
	}
	return polls[i], nil
}

func (s *Service) save(ctx context.Context, tx store.Queries, p *Poll, others []*storedPoll) error {
	for _, other := range others {
		if other.Name == p.Name {
			continue
		}
		if err := p.checkBeside(&other.Poll); err != nil {
			return err
		}
	}
	definition, err := json.Marshal(p)
	if err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `INSERT INTO polls (service, name, definition, secret) VALUES ($1, $2, $3, $4)
		ON CONFLICT (service, name) DO UPDATE SET definition = excluded.definition`, s.env.Name, p.Name, string(definition), []byte(rand.Text()))
	return err
}

// A catalogue is a service's polls as calls look them up. It never changes.
type catalogue struct {
	version int64
	polls   []*storedPoll
	choices map[string][]choice // by number and by SIP name, which cannot be alike; the newest poll first
}

// A choice is an option of a poll.
type choice struct {
	poll   *storedPoll
	number string
}

// find prefers the poll that is open, among those that share a number or a name.
func (c *catalogue) find(key string) (choice, bool) {
	choices, now := c.choices[key], time.Now()
	if len(choices) == 0 {
		return choice{}, false
	}
	return choices[max(0, slices.IndexFunc(choices, func(c choice) bool { return c.poll.stateAt(now) == Open }))], true
}

func (s *Service) keepFresh(ctx context.Context) {
	ticker := time.NewTicker(refreshEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			s.refresh(ctx)
		case <-ctx.Done():
			return
		}
	}
}

// refresh keeps the catalogue as it is while the store is away, which has an alarm of its own.
func (s *Service) refresh(ctx context.Context) {
	s.refreshing.Lock()
	defer s.refreshing.Unlock()
	next := &catalogue{choices: map[string][]choice{}}
	err := s.env.Store.One(ctx, "SELECT COALESCE(MAX(version), 0) FROM poll_changes WHERE service = $1", s.env.Name).Scan(&next.version)
	if now := s.catalogue.Load(); err != nil || now != nil && now.version == next.version {
		return
	}
	if next.polls, err = s.readPolls(ctx, s.env.Store.Queries); err != nil {
		return
	}
	for _, p := range next.polls {
		for _, o := range p.Options {
			for _, key := range []string{o.Number, o.SIP} {
				next.choices[key] = append(next.choices[key], choice{p, o.Number})
			}
		}
	}
	s.catalogue.Store(next)
}
