package lease

import (
	"context"
	"embed"
	"errors"

	"github.com/tandem-gw/tandem/internal/store"
)

//go:embed migrations
var migrations embed.FS

// Schema is the tables of leases. Their queries are for PostgreSQL alone.
var Schema = store.Schema{Name: "lease", Files: migrations}

// A row is a node's claim in the database. Whatever locks it is a single statement, so that a process
// cannot freeze with the lock, and keep its standby out.
type row struct {
	db   *store.DB
	node string
}

// fence picks the row only while the claim in the first three parameters stands.
const fence = "name = $1 AND holder = $2 AND epoch = $3"

func (r row) fenced(held claim, more ...any) []any {
	return append([]any{r.node, held.holder, held.epoch}, more...)
}

func (r row) read(ctx context.Context) (c claim, err error) {
	err = r.db.One(ctx, "SELECT machines, holder, keeper, epoch, beat, term FROM nodes WHERE name = $1", r.node).
		Scan(&c.machines, &c.holder, &c.keeper, &c.epoch, &c.beat, &c.term)
	if errors.Is(err, store.ErrNotFound) {
		return claim{}, nil
	}
	return c, err
}

func (r row) replace(ctx context.Context, old, next claim) (bool, error) {
	changed, err := r.db.Exec(ctx, `INSERT INTO nodes VALUES ($1, $2, $3, $4, $5, $6, 0, 0) ON CONFLICT (name) DO UPDATE
		SET machines = $2, holder = $3, keeper = $4, epoch = $5, term = $6, batch = 0 WHERE nodes.epoch = $7 AND nodes.beat = $8`,
		r.node, next.machines, next.holder, next.keeper, next.epoch, int64(next.term), old.epoch, old.beat)
	return changed > 0, err
}

func (r row) renew(ctx context.Context, held claim) (bool, error) {
	return r.set(ctx, held, "beat = beat + 1")
}

func (r row) set(ctx context.Context, held claim, assignment string) (bool, error) {
	changed, err := r.db.Exec(ctx, "UPDATE nodes SET "+assignment+" WHERE "+fence, r.fenced(held)...)
	return changed > 0, err
}
