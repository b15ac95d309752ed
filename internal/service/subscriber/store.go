package subscriber

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service/subscriber/location"
	"github.com/tandem-gw/tandem/internal/store"
)

//go:embed migrations
var migrations embed.FS

// Schema is the tables of every service of this type.
var Schema = store.Schema{Name: "subscriber", Files: migrations}

const (
	// pollInterval is how often registrations are stored, and other nodes' changes read.
	pollInterval  = time.Second
	sweepInterval = 10 * time.Minute
	storeTimeout  = time.Minute
	closeTimeout  = 2 * time.Second
)

// A document is a subscriber in the store.
type document struct {
	Digits string      `json:"digits"`
	Nature call.Nature `json:"nature"`
	Name   string      `json:"name"`
	Rules  Rules       `json:"rules"`
	Secret secret      `json:"secret"`
}

// decode gives nil for a subscriber who has been deleted.
func decode(text string) (*Subscriber, error) {
	if text == "" {
		return nil, nil
	}
	var d document
	err := json.Unmarshal([]byte(text), &d)
	return &Subscriber{call.Number{Digits: d.Digits, Nature: d.Nature}, d.Name, d.Rules, d.Secret}, err
}

// change runs a transaction under the service's next version. Taking that keeps other writers out.
func (s *Service) change(ctx context.Context, do func(ctx context.Context, tx store.Queries, version int64) error) error {
	if s.Store == nil {
		return store.ErrAway
	}
	return s.Store.Transact(ctx, func(ctx context.Context, tx store.Queries) error {
		var version int64
		err := tx.One(ctx, `INSERT INTO subscriber_changes (service, version) VALUES ($1, 1)
			ON CONFLICT (service) DO UPDATE SET version = subscriber_changes.version + 1 RETURNING version`, s.Name).Scan(&version)
		if err != nil {
			return err
		}
		return do(ctx, tx, version)
	})
}

// edit replaces a subscriber with what a function makes of the stored one. Either may be nil.
func (s *Service) edit(ctx context.Context, number call.Number, edit func(*Subscriber) (*Subscriber, error)) (sub *Subscriber, err error) {
	err = s.change(ctx, func(ctx context.Context, tx store.Queries, version int64) error {
		var text string
		err := tx.One(ctx, "SELECT document FROM subscribers WHERE service = $1 AND number = $2", s.Name, number.String()).Scan(&text)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return err
		}
		if sub, err = decode(text); err != nil {
			return err
		}
		if sub, err = edit(sub); err != nil {
			return err
		}
		return s.write(ctx, tx, number.String(), sub, version)
	})
	if err != nil {
		return nil, err
	}
	return sub, s.catchUp(ctx)
}

func (s *Service) write(ctx context.Context, tx store.Queries, number string, sub *Subscriber, version int64) (err error) {
	var name string
	var text []byte
	if sub != nil {
		name = sub.Name
		if text, err = json.Marshal(document{sub.Number.Digits, sub.Number.Nature, name, sub.Rules, sub.secret}); err != nil {
			return err
		}
	}
	var other string
	err = tx.One(ctx, "SELECT number FROM subscribers WHERE service = $1 AND name = $2 AND number <> $3", s.Name, name, number).Scan(&other)
	if err == nil {
		return refuse("%s has the name %q already: choose another", other, name)
	}
	if !errors.Is(err, store.ErrNotFound) {
		return err
	}
	_, err = tx.Exec(ctx, `INSERT INTO subscribers (service, number, name, document, version) VALUES ($1, $2, NULLIF($3, ''), $4, $5)
		ON CONFLICT (service, number) DO UPDATE SET name = excluded.name, document = excluded.document, version = excluded.version`,
		s.Name, number, name, string(text), version)
	return err
}

// Loaded is false until the store has first been read.
func (s *Service) Loaded() bool { return s.loaded.Load() }

// catchUp brings memory up to the store's version.
func (s *Service) catchUp(ctx context.Context) error {
	s.reading.Lock()
	defer s.reading.Unlock()
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	var version int64
	err := s.Store.One(ctx, "SELECT COALESCE(MAX(version), 0) FROM subscriber_changes WHERE service = $1", s.Name).Scan(&version)
	if err == nil && version != s.seen {
		err = errors.Join(
			s.Store.Each(ctx, s.readSubscriber, "SELECT number, document FROM subscribers WHERE service = $1 AND version > $2 ORDER BY version", s.Name, s.seen),
			s.Store.Each(ctx, s.readBinding, "SELECT holder, document FROM subscriber_bindings WHERE service = $1 AND version > $2 ORDER BY version", s.Name, s.seen))
	}
	if err == nil {
		s.seen = version
		s.loaded.Store(true)
	}
	return err
}

func (s *Service) readSubscriber(r store.Row) error {
	var number, text string
	if err := r.Scan(&number, &text); err != nil {
		return err
	}
	sub, err := decode(text)
	if err == nil {
		s.remember(number, sub)
	}
	return err
}

func (s *Service) readBinding(r store.Row) error {
	var holder, text string
	if err := r.Scan(&holder, &text); err != nil {
		return err
	}
	var b location.Binding
	err := json.Unmarshal([]byte(text), &b)
	if err == nil {
		s.locations.Load(holder, b)
	}
	return err
}

// saveBindings keeps one that has been removed for as long as another node might still believe in it.
func (s *Service) saveBindings(ctx context.Context, patience time.Duration) error {
	s.reading.Lock() // or a row that was read before this write could be loaded after it
	defer s.reading.Unlock()
	return s.locations.Save(func(changed map[location.Slot]location.Binding) error {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		keepUntil := time.Now().Add(s.opts.Limits.MaxExpiry).UnixMicro()
		return s.change(ctx, func(ctx context.Context, tx store.Queries, version int64) error {
			for slot, b := range changed {
				text, err := json.Marshal(b)
				if err != nil {
					return err
				}
				if _, err := tx.Exec(ctx, `INSERT INTO subscriber_bindings (service, holder, contact, document, keep_until, version)
					VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (service, holder, contact)
					DO UPDATE SET document = excluded.document, keep_until = excluded.keep_until, version = excluded.version`,
					s.Name, slot.Holder, slot.Key, string(text), keepUntil, version); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

// follow keeps memory and the store alike.
func (s *Service) follow(ctx context.Context) {
	poll, sweep := time.NewTicker(pollInterval), time.NewTicker(sweepInterval)
	defer poll.Stop()
	defer sweep.Stop()
	for {
		select {
		case <-poll.C:
			s.report(s.saveBindings(ctx, storeTimeout))
			s.report(s.catchUp(ctx))
		case <-sweep.C:
			s.locations.Sweep()
			_, err := s.Store.Exec(ctx, "DELETE FROM subscriber_bindings WHERE service = $1 AND keep_until < $2", s.Name, time.Now().UnixMicro())
			s.report(err)
		case <-ctx.Done():
			s.report(s.saveBindings(context.WithoutCancel(ctx), closeTimeout))
			return
		}
	}
}

// report leaves a database that is away to the store's own alarm.
func (s *Service) report(err error) {
	if err != nil && !errors.Is(err, store.ErrAway) && !errors.Is(err, context.Canceled) {
		s.Log.Error("the subscribers and the store may differ", "error", err)
	}
}
