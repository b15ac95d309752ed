package subscriber

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/store"
)

// A Subscriber never changes: an edit makes a new one.
type Subscriber struct {
	Number call.Number
	Name   string // for SIP; may be empty
	Rules  Rules

	secret secret
}

// Numbered returns the subscriber with a number, or nil. It never blocks.
func (s *Service) Numbered(n call.Number) *Subscriber {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.byNumber[n.String()]
}

func (s *Service) named(name string) *Subscriber {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.byName[strings.ToLower(name)]
}

// Find returns the subscriber with a name, or a number as people write it, or nil.
func (s *Service) Find(who string) *Subscriber {
	if number, ok := s.Number(compact(who)); ok {
		return s.Numbered(number)
	}
	return s.named(strings.TrimSpace(who))
}

// Search returns the subscribers whose number or name holds some text, in the order of their numbers.
func (s *Service) Search(text string) (found []*Subscriber) {
	text = strings.TrimPrefix(strings.ToLower(compact(text)), "0") // a national prefix
	s.mu.RLock()
	for number, sub := range s.byNumber {
		if strings.Contains(number, text) || strings.Contains(sub.Name, text) {
			found = append(found, sub)
		}
	}
	s.mu.RUnlock()
	slices.SortFunc(found, func(a, b *Subscriber) int { return cmp.Compare(a.Number.Digits, b.Number.Digits) })
	return found
}

// remember puts a subscriber in memory, or with nil takes one out.
func (s *Service) remember(number string, sub *Subscriber) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if old := s.byNumber[number]; old != nil && s.byName[old.Name] == old {
		delete(s.byName, old.Name)
	}
	if sub == nil {
		delete(s.byNumber, number)
		return
	}
	if s.byNumber[number] = sub; sub.Name != "" {
		s.byName[sub.Name] = sub
	}
}

// A name starts with a letter, so that it is never taken for a number.
var validName = regexp.MustCompile(`^([a-z][a-z0-9._-]{0,63})?$`)

const maxDigits = 20

// Put adds a subscriber, or changes one's name and password. An empty password leaves things as they are.
func (s *Service) Put(ctx context.Context, number, name, password string) (*Subscriber, error) {
	n, ok := s.Number(compact(number))
	if !ok || len(n.Digits) > maxDigits {
		return nil, refuse("%.40q is not a telephone number: write it like +441632960001", number)
	}
	if name = strings.ToLower(name); !validName.MatchString(name) {
		return nil, refuse("%.70q is no name for SIP: start with a letter, and go on with up to 63 letters, digits, dots, _ or -", name)
	}
	var sealed secret
	if password != "" {
		var err error
		if sealed, err = s.seal(ctx, n, name, password); err != nil {
			return nil, err
		}
	}
	return s.edit(ctx, n, func(old *Subscriber) (*Subscriber, error) {
		sub := *cmp.Or(old, &Subscriber{Number: n})
		if password != "" {
			sub.secret = sealed
		} else if sub.HasPassword() && name != sub.Name {
			return nil, refuse("the name is part of what is kept of the password: give a password with the new name")
		}
		sub.Name = name
		return &sub, nil
	})
}

// SetRules replaces a subscriber's.
func (s *Service) SetRules(ctx context.Context, number call.Number, rules Rules) (*Subscriber, error) {
	rules, err := s.tidy(rules)
	if err != nil {
		return nil, err
	}
	return s.edit(ctx, number, func(old *Subscriber) (*Subscriber, error) {
		if old == nil {
			return nil, fmt.Errorf("subscriber %s: %w", number, store.ErrNotFound)
		}
		sub := *old
		sub.Rules = rules
		return &sub, nil
	})
}

// Delete removes a subscriber, with all that the features keep of them.
func (s *Service) Delete(ctx context.Context, sub *Subscriber) error {
	for _, f := range s.features {
		if err := f.Deleted(ctx, sub); err != nil {
			return err
		}
	}
	_, err := s.edit(ctx, sub.Number, func(*Subscriber) (*Subscriber, error) { return nil, nil })
	return err
}
