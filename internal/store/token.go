package store

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// TokenFile holds the secret of LocalToken, in the data folder.
	TokenFile = "admin.token"
	// LocalToken is not in the database, so it works before that has ever been reached, and only on its
	// own node.
	LocalToken = "local"

	maxTokens = 1000
	// minSecret refuses a TokenFile that someone has given a secret which could be guessed.
	minSecret = 16
)

// ErrTokenRefused is behind each error of CreateToken and RevokeToken that is the request's fault.
var ErrTokenRefused = errors.New("refused")

// A Token lets its holder use the API.
type Token struct {
	Name     string    `json:"name"`
	ReadOnly bool      `json:"read_only"`
	Created  time.Time `json:"created"`
	// Operator stays set for good once any node has listed the token in Options.Operators. Otherwise
	// taking its name out of the configuration would give it every right.
	Operator bool `json:"operator,omitzero"`
}

// A digest is all that is kept of a secret. Secrets are random, so a fast hash with no salt will do.
type digest [sha256.Size]byte

func digestOf(secret string) digest { return sha256.Sum256([]byte(secret)) }

func newSecret() string { return "tandem_" + rand.Text() }

// A keyring is a copy of the tokens, so that the API stays open while the database is away, and
// strangers cannot make us query it.
type keyring struct {
	local map[digest]Token

	syncing sync.Mutex // held from a query until its result is in stored
	mu      sync.Mutex
	stored  map[digest]Token
}

func (k *keyring) change(do func()) {
	k.mu.Lock()
	defer k.mu.Unlock()
	do()
}

func localToken(dir string, log *slog.Logger) (map[digest]Token, error) {
	path := filepath.Join(dir, TokenFile)
	text, err := os.ReadFile(path)
	// An empty file is what a crash or a full disk left of an earlier try.
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(text) == 0 {
		text = []byte(newSecret() + "\n")
		if err := os.WriteFile(path, text, 0o600); err != nil {
			log.Error("there is no local token for the API", "error", err)
			return nil, nil
		}
		log.Info("made a token for the API", "file", path)
	}
	info, statErr := os.Stat(path)
	if statErr != nil {
		return nil, statErr
	}
	secret := strings.TrimSpace(string(text))
	if len(secret) < minSecret {
		return nil, fmt.Errorf("%s cannot be read, or holds fewer than %d characters: remove it, and a new token is made", path, minSecret)
	}
	return map[digest]Token{digestOf(secret): {Name: LocalToken, Created: info.ModTime().UTC()}}, nil
}

func (db *DB) loadTokens(ctx context.Context) error {
	db.tokens.syncing.Lock()
	defer db.tokens.syncing.Unlock()
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	stored := map[digest]Token{}
	err := each(ctx, db.reader, func(r Row) error {
		var (
			t       Token
			hash    []byte
			key     digest
			created int64
		)
		err := r.Scan(&t.Name, &hash, &t.ReadOnly, &created, &t.Operator)
		copy(key[:], hash)
		t.Created = time.UnixMicro(created).UTC()
		stored[key] = t
		return err
	}, "SELECT name, hash, read_only, created, operator FROM tokens")
	if err == nil {
		db.markOperators(ctx, stored)
		db.tokens.change(func() { db.tokens.stored = stored })
	}
	return err
}

// markOperators is for the tokens that were made before they were listed. A mark that cannot be stored
// holds all the same, and is tried again at the next load.
func (db *DB) markOperators(ctx context.Context, tokens map[digest]Token) {
	for key, t := range tokens {
		if t.Operator || !slices.Contains(db.opts.Operators, t.Name) {
			continue
		}
		t.Operator = true
		tokens[key] = t
		if _, err := db.writer.ExecContext(ctx, "UPDATE tokens SET operator = TRUE WHERE name = $1", t.Name); err != nil {
			db.opts.Log.Warn("a token could not be marked as an operator's: leave it in the configuration", "token", t.Name, "error", err)
		}
	}
}

// Authenticate returns the token that has a secret. It never blocks. What another node has created or
// revoked takes a second to be known here.
func (db *DB) Authenticate(secret string) (Token, bool) {
	key := digestOf(secret)
	if t, ok := db.tokens.local[key]; ok {
		return t, true
	}
	db.tokens.mu.Lock()
	defer db.tokens.mu.Unlock()
	t, ok := db.tokens.stored[key]
	return t, ok
}

// Tokens lists the tokens by name, the local one too. It never blocks.
func (db *DB) Tokens() []Token {
	db.tokens.mu.Lock()
	defer db.tokens.mu.Unlock()
	all := slices.AppendSeq(slices.Collect(maps.Values(db.tokens.local)), maps.Values(db.tokens.stored))
	slices.SortFunc(all, func(a, b Token) int { return strings.Compare(a.Name, b.Name) })
	return all
}

var tokenName = regexp.MustCompile(`^[\pL\pN][\pL\pN._@-]{0,63}$`)

// CreateToken returns the new token's secret, which cannot be had again.
func (db *DB) CreateToken(ctx context.Context, name string, readOnly bool) (secret string, err error) {
	taken := fmt.Errorf("%w: there is a token %q already: revoke it, or choose another name", ErrTokenRefused, name)
	switch {
	case !tokenName.MatchString(name):
		return "", fmt.Errorf("%w: %.80q is no name for a token: use 1 to 64 letters and digits, with . _ @ or - between", ErrTokenRefused, name)
	case name == LocalToken:
		return "", taken
	case !db.Ready():
		return "", ErrAway
	case len(db.Tokens()) >= maxTokens:
		return "", fmt.Errorf("%w: there are %d tokens already: revoke some", ErrTokenRefused, maxTokens)
	}
	secret = newSecret()
	key, t := digestOf(secret), Token{name, readOnly, time.Now().UTC().Truncate(time.Microsecond), slices.Contains(db.opts.Operators, name)}

	db.tokens.syncing.Lock()
	defer db.tokens.syncing.Unlock()
	added, err := db.Exec(ctx, "INSERT INTO tokens (name, hash, read_only, created, operator) VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING",
		name, key[:], readOnly, t.Created.UnixMicro(), t.Operator)
	if err != nil {
		return "", err
	}
	if added == 0 {
		return "", taken
	}
	db.tokens.change(func() { db.tokens.stored[key] = t })
	return secret, nil
}

// RevokeToken gives ErrNotFound if there is no such token.
func (db *DB) RevokeToken(ctx context.Context, name string) error {
	missing := fmt.Errorf("token %.80q: %w", name, ErrNotFound)
	switch {
	case name == LocalToken:
		return fmt.Errorf("%w: token %q is the file %s in data_dir: remove that, and restart", ErrTokenRefused, name, TokenFile)
	case !tokenName.MatchString(name):
		return missing
	case !db.Ready():
		return ErrAway
	}
	db.tokens.syncing.Lock()
	defer db.tokens.syncing.Unlock()
	removed, err := db.Exec(ctx, "DELETE FROM tokens WHERE name = $1", name)
	if err != nil {
		return err
	}
	if removed == 0 {
		return missing
	}
	db.tokens.change(func() { maps.DeleteFunc(db.tokens.stored, func(_ digest, t Token) bool { return t.Name == name }) })
	return nil
}
