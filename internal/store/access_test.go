package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/testenv"
)

func (s *site) localSecret() string {
	s.Helper()
	text, err := os.ReadFile(filepath.Join(s.Dir, TokenFile))
	s.Must(err)
	return strings.TrimSpace(string(text))
}

func holder(db *DB, secret string) string {
	t, ok := db.Authenticate(secret)
	if !ok {
		return "nobody"
	}
	return fmt.Sprint(t.Name, " ", t.ReadOnly)
}

func TestTokens(t *testing.T) {
	onBoth(t, func(s *site) {
		db, ctx := s.open(), s.Context()
		local := s.localSecret()
		secret, err := db.CreateToken(ctx, "grafana", true)
		s.Must(err)
		s.Equal("the holder", holder(db, secret), "grafana true")
		for _, name := range []string{"grafana", LocalToken, "", "two words", "nul\x00", "..", strings.Repeat("a", 65)} {
			if _, err := db.CreateToken(ctx, name, false); !errors.Is(err, ErrTokenRefused) {
				s.Errorf("a token %q: %v", name, err)
			}
		}
		before := db.Tokens()
		s.Equal("tokens", len(before), 2)
		db.Close()

		db = s.open()
		s.Equal("after a restart", db.Tokens(), before)
		for given, want := range map[string]string{secret: "grafana true", local: "local false", "": "nobody", secret[1:]: "nobody"} {
			s.Equal("the holder", holder(db, given), want)
		}
		file, _ := os.ReadFile(filepath.Join(s.Dir, "tandem.db"))
		if kept := string(file) + s.log(); strings.Contains(kept, secret) || strings.Contains(kept, local) {
			s.Error("a secret is in the database or the log")
		}

		s.Must(db.RevokeToken(ctx, "grafana"))
		s.Equal("once revoked", holder(db, secret), "nobody")
		s.Equal("revoked twice", errors.Is(db.RevokeToken(ctx, "grafana"), ErrNotFound), true)
		s.Equal("revoking the local one", errors.Is(db.RevokeToken(ctx, LocalToken), ErrTokenRefused), true)
	})
}

func TestNodesShareTokens(t *testing.T) {
	url := testenv.Database(t)
	t.Parallel()
	s := newSite(t, url)
	here, there := s.open(), newSite(t, url).open()
	secret, err := here.CreateToken(t.Context(), "alice", false)
	s.Must(err)
	s.Await("the token", func() bool { return holder(there, secret) == "alice false" })
	s.Equal("the local token elsewhere", holder(there, s.localSecret()), "nobody")
	s.Must(there.RevokeToken(t.Context(), "alice"))
	s.Await("its end", func() bool { return holder(here, secret) == "nobody" })
}

func TestAnOperatorsTokenStaysOne(t *testing.T) {
	onBoth(t, func(s *site) {
		// These are as the first version of the table had them.
		db, ctx := s.open(), s.Context()
		for _, name := range []string{"alpha", "full"} {
			_, err := db.CreateToken(ctx, name, false)
			s.Must(err)
		}
		for _, undo := range []string{"ALTER TABLE tokens DROP COLUMN operator", "DELETE FROM access_versions WHERE version_id = 2"} {
			_, err := db.writer.ExecContext(ctx, undo)
			s.Must(err)
		}
		db.Close()

		s.Operators = []string{"alpha", "beta"}
		db = s.open()
		_, err := db.CreateToken(ctx, "beta", false)
		s.Must(err)
		db.Close()

		s.Operators = nil
		operators := map[string]bool{}
		for _, token := range s.open().Tokens() {
			operators[token.Name] = token.Operator
		}
		s.Equal("operators", operators, map[string]bool{"alpha": true, "beta": true, "full": false, LocalToken: false})
	})
}

func TestAWeakLocalTokenIsRefused(t *testing.T) {
	s := newSite(t, "")
	s.Must(os.Mkdir(s.Dir, 0o700))
	s.Must(os.WriteFile(filepath.Join(s.Dir, TokenFile), []byte("\n"), 0o600))
	if _, err := Open(s.Options); err == nil || !strings.Contains(err.Error(), "remove it") {
		t.Errorf("got %v", err)
	}
}

func TestAuditLog(t *testing.T) {
	onBoth(t, func(s *site) {
		db := s.open()
		gone, cancel := context.WithCancel(s.Context())
		cancel()
		for _, subject := range []string{"a", "b", "c\x00", "d\xff", "e"} {
			s.Must(db.Audit(gone, AuditEntry{Token: "alice", Action: "block", Subject: subject, Outcome: "done"}))
		}
		var pages []string
		for before := int64(0); ; {
			entries, err := db.AuditLog(s.Context(), before, 2)
			if s.Must(err); len(entries) == 0 {
				break
			}
			page := ""
			for _, e := range entries {
				s.Equal("the entry", e.Token+" "+e.Action+" "+e.Outcome, "alice block done")
				page, before = page+e.Subject, e.ID
			}
			pages = append(pages, page)
		}
		s.Equal("the pages", pages, []string{"ed\ufffd", "c\ufffdb", "a"})
	})
}
