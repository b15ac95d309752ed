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
	s.check(err)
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
		s.check(err)
		s.equal("the holder", holder(db, secret), "grafana true")
		for _, name := range []string{"grafana", LocalToken, "", "two words", "nul\x00", "..", strings.Repeat("a", 65)} {
			if _, err := db.CreateToken(ctx, name, false); !errors.Is(err, ErrTokenRefused) {
				s.Errorf("a token %q: %v", name, err)
			}
		}
		before := db.Tokens()
		s.equal("tokens", len(before), 2)
		db.Close()

		db = s.open()
		s.equal("after a restart", db.Tokens(), before)
		for given, want := range map[string]string{secret: "grafana true", local: "local false", "": "nobody", secret[1:]: "nobody"} {
			s.equal("the holder", holder(db, given), want)
		}
		file, _ := os.ReadFile(filepath.Join(s.Dir, "tandem.db"))
		if kept := string(file) + s.log(); strings.Contains(kept, secret) || strings.Contains(kept, local) {
			s.Error("a secret is in the database or the log")
		}

		s.check(db.RevokeToken(ctx, "grafana"))
		s.equal("once revoked", holder(db, secret), "nobody")
		s.equal("revoked twice", errors.Is(db.RevokeToken(ctx, "grafana"), ErrNotFound), true)
		s.equal("revoking the local one", errors.Is(db.RevokeToken(ctx, LocalToken), ErrTokenRefused), true)
	})
}

func TestNodesShareTokens(t *testing.T) {
	url := testenv.Database(t)
	t.Parallel()
	s := newSite(t, url)
	here, there := s.open(), newSite(t, url).open()
	secret, err := here.CreateToken(t.Context(), "alice", false)
	s.check(err)
	s.await("the token", func() bool { return holder(there, secret) == "alice false" })
	s.equal("the local token elsewhere", holder(there, s.localSecret()), "nobody")
	s.check(there.RevokeToken(t.Context(), "alice"))
	s.await("its end", func() bool { return holder(here, secret) == "nobody" })
}

func TestAWeakLocalTokenIsRefused(t *testing.T) {
	s := newSite(t, "")
	s.check(os.Mkdir(s.Dir, 0o700))
	s.check(os.WriteFile(filepath.Join(s.Dir, TokenFile), []byte("\n"), 0o600))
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
			s.check(db.Audit(gone, AuditEntry{Token: "alice", Action: "block", Subject: subject, Outcome: "done"}))
		}
		var pages []string
		for before := int64(0); ; {
			entries, err := db.AuditLog(s.Context(), before, 2)
			if s.check(err); len(entries) == 0 {
				break
			}
			page := ""
			for _, e := range entries {
				s.equal("the entry", e.Token+" "+e.Action+" "+e.Outcome, "alice block done")
				page, before = page+e.Subject, e.ID
			}
			pages = append(pages, page)
		}
		s.equal("the pages", pages, []string{"ed\ufffd", "c\ufffdb", "a"})
	})
}
