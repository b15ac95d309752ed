package subscriber

import (
	"context"
	"crypto/md5" //nolint:gosec // most phones have no other digest
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service/subscriber/location"
)

const (
	minPassword, maxPassword = 10, 128
	hashRounds               = 600_000
)

// A secret is all that is kept of a password.
type secret struct {
	// Stamp is new with each password, and is the slow hash's salt. Sessions and registrations are held
	// under it, so that they end with the password.
	Stamp   string            `json:"stamp"`
	Rounds  int               `json:"rounds"`
	Hash    []byte            `json:"hash"`    // PBKDF2 with SHA-256, for the web
	Digests map[string]string `json:"digests"` // for SIP, by digestKey
}

func digestKey(algorithm, username string) string { return algorithm + " " + username }

// seal makes a digest for each user name that a phone may give, since none can be made later.
func (s *Service) seal(ctx context.Context, number call.Number, name, password string) (sealed secret, err error) {
	if len(password) < minPassword || len(password) > maxPassword {
		return sealed, refuse("the password has %d characters: give from %d to %d", len(password), minPassword, maxPassword)
	}
	sealed = secret{Stamp: rand.Text(), Rounds: hashRounds, Digests: map[string]string{}}
	for _, username := range [...]string{name, number.String(), number.Digits} {
		if a1 := []byte(username + ":" + s.opts.Front.Realm() + ":" + password); username != "" {
			sealed.Digests[digestKey("MD5", username)] = fmt.Sprintf("%x", md5.Sum(a1)) //nolint:gosec // as above
			sealed.Digests[digestKey("SHA-256", username)] = fmt.Sprintf("%x", sha256.Sum256(a1))
		}
	}
	sealed.Hash, err = s.slowHash(ctx, sealed, password)
	return sealed, err
}

// slowHash waits its turn, so that sign-ins cannot take the processors from calls.
func (s *Service) slowHash(ctx context.Context, like secret, password string) ([]byte, error) {
	select {
	case s.hashing <- struct{}{}:
		defer func() { <-s.hashing }()
		return pbkdf2.Key(sha256.New, password, []byte(like.Stamp), like.Rounds, sha256.Size)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// SignIn returns the subscriber with a number or a name, if the password is theirs. An unknown one takes
// as long as a wrong password.
func (s *Service) SignIn(ctx context.Context, who, password string) *Subscriber {
	sub, want := s.Find(who), secret{Stamp: rand.Text(), Rounds: hashRounds}
	if sub != nil && sub.HasPassword() {
		want = sub.secret
	}
	if hash, err := s.slowHash(ctx, want, password); err != nil || subtle.ConstantTimeCompare(hash, want.Hash) != 1 {
		return nil
	}
	return sub
}

// HasPassword reports whether the subscriber can sign in and register.
func (sub *Subscriber) HasPassword() bool { return sub.secret.Stamp != "" }

// Stamp changes with the password, and is never another subscriber's.
func (sub *Subscriber) Stamp() string { return sub.secret.Stamp }

// Account returns what the registrar needs of the subscriber who has a user name for SIP.
func (s *Service) Account(username string) (location.Account, bool) {
	sub := s.named(username)
	for _, nature := range [...]call.Nature{call.Unknown, call.International} {
		if sub == nil {
			sub = s.Numbered(call.ParseNumber(username, nature))
		}
	}
	if sub == nil || !sub.HasPassword() {
		return location.Account{}, false
	}
	return location.Account{
		Service: s.Name, Number: sub.Number, Name: sub.Name, Holder: sub.Stamp(), Table: s.locations,
		Digest: func(algorithm string) string { return sub.secret.Digests[digestKey(algorithm, username)] },
	}, true
}

// Bindings returns a subscriber's registrations, the highest q-value first.
func (s *Service) Bindings(sub *Subscriber) []location.Binding {
	return s.locations.Bindings(sub.Stamp())
}
