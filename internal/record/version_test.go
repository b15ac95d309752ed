package record

import (
	"database/sql"
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/testenv"
)

func (s *site) testdata(name string) string {
	s.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	s.Must(err)
	return string(text)
}

// restore loads a dump without the store's help.
func (s *site) restore(version string) {
	s.Helper()
	driver, source, dump := "sqlite", filepath.Join(s.dir, "tandem.db"), version+".sqlite.sql"
	if s.url != "" {
		driver, source, dump = "pgx", s.url, version+".postgres.sql"
	}
	db, err := sql.Open(driver, source)
	s.Must(err)
	defer db.Close()
	_, err = db.Exec(s.testdata(dump))
	s.Must(err)
}

func TestWhatVersion1LeftStillOpens(t *testing.T) {
	testenv.OnEachDatabase(t, func(t *testing.T, url string) {
		s := newSite(t, url)
		s.restore("version1")
		frame, err := hex.DecodeString(strings.TrimSpace(s.testdata("version1.records.hex")))
		s.Must(err)
		s.Must(os.Mkdir(filepath.Join(s.dir, "spool"), 0o700))
		s.Must(os.WriteFile(filepath.Join(s.dir, "spool", "0000000000000000007.records"), frame, 0o600))

		s.open().put(sample(1))
		s.Equal("the stored record", s.get(full.ID), fullRecord)
		spooled := fullRecord
		spooled.ID = spooled.ID.Next()
		s.Equal("the spooled one", s.get(spooled.ID), spooled)
		s.get(sample(1).ID)

		token, _ := s.db.Authenticate("tandem_EXAMPLE")
		s.Equal("the token", token, store.Token{Name: "grafana", ReadOnly: true, Created: noon})
		s.Must(s.db.Audit(t.Context(), store.AuditEntry{}))
		entries, err := s.db.AuditLog(t.Context(), 2, 0)
		s.Must(err)
		s.Equal("the audit log", entries, []store.AuditEntry{{ID: 1, Time: noon, Token: "local", Action: "create token", Subject: "grafana", Outcome: "done"}})
	})
}
