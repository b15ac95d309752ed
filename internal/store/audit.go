package store

import (
	"context"
	"math"
	"time"
)

const (
	// MaxAuditPage is the most entries that AuditLog gives at once.
	MaxAuditPage = 1000
	maxAuditText = 1024
	// minAudit is how many entries stay however old they are, since the change that explains a fault may be years back.
	minAudit = 100_000
)

// An AuditEntry is one change that was asked of the API.
type AuditEntry struct {
	ID      int64     `json:"id"`
	Time    time.Time `json:"time"`
	Token   string    `json:"token"` // its name
	Action  string    `json:"action"`
	Subject string    `json:"subject"`
	Outcome string    `json:"outcome"`
}

// Audit adds an entry, and gives it its ID and time. It is written even if the client has gone
// meanwhile. It is logged too, which is all that is left of it if the database is away.
func (db *DB) Audit(ctx context.Context, e AuditEntry) error {
	for _, text := range []*string{&e.Token, &e.Action, &e.Subject, &e.Outcome} {
		*text = Text(*text, maxAuditText)
	}
	db.opts.Log.Info("audit", "token", e.Token, "action", e.Action, "subject", e.Subject, "outcome", e.Outcome)
	_, err := db.Exec(context.WithoutCancel(ctx), "INSERT INTO audit (at, token, action, subject, outcome) VALUES ($1, $2, $3, $4, $5)",
		time.Now().UnixMicro(), e.Token, e.Action, e.Subject, e.Outcome)
	return err
}

// AuditLog returns the entries before an ID, the newest first. Zero starts from the newest of all, and
// a limit of zero is MaxAuditPage.
func (db *DB) AuditLog(ctx context.Context, before int64, limit int) ([]AuditEntry, error) {
	if before == 0 {
		before = math.MaxInt64
	}
	if limit <= 0 || limit > MaxAuditPage {
		limit = MaxAuditPage
	}
	entries := []AuditEntry{}
	err := db.Each(ctx, func(r Row) error {
		var (
			e  AuditEntry
			at int64
		)
		err := r.Scan(&e.ID, &at, &e.Token, &e.Action, &e.Subject, &e.Outcome)
		e.Time = time.UnixMicro(at).UTC()
		entries = append(entries, e)
		return err
	}, "SELECT id, at, token, action, subject, outcome FROM audit WHERE id < $1 ORDER BY id DESC LIMIT $2", before, limit)
	return entries, err
}

// PruneAudit deletes up to limit entries from before a time, the oldest first, and says how many.
func (db *DB) PruneAudit(ctx context.Context, before time.Time, limit int) (int64, error) {
	return db.Exec(ctx, `DELETE FROM audit WHERE at < $1 AND id IN (SELECT id FROM audit ORDER BY id LIMIT $2)
		AND id <= (SELECT id FROM audit ORDER BY id DESC LIMIT 1 OFFSET $3)`, before.UnixMicro(), limit, minAudit)
}
