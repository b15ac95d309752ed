package lease

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tandem-gw/tandem/internal/store"
)

// A Circuit is our end of one, whatever its trunk is called.
type Circuit struct {
	Relation string // the network and both point codes
	CIC      int
}

// A TakenError says that another node has a circuit.
type TakenError struct {
	Circuit
	Node string
}

func (e TakenError) Error() string {
	return fmt.Sprintf("circuit %d belongs to node %q: leave it out here, or first take it out of that node's file and reload there", e.CIC, e.Node)
}

const listed = "SELECT * FROM unnest($2::text[], $3::integer[]) AS listed (relation, cic)"

// parameters are those of a query with listed in it.
func (l *Lease) parameters(circuits []Circuit) []any {
	relations, cics := make([]string, len(circuits)), make([]int, len(circuits))
	for i, c := range circuits {
		relations[i], cics[i] = c.Relation, c.CIC
	}
	return []any{l.node, relations, cics}
}

// Check gives a TakenError if another node has one of the circuits now.
func (l *Lease) Check(ctx context.Context, circuits []Circuit) error {
	return check(ctx, l.row.db.Queries, l.parameters(circuits))
}

func check(ctx context.Context, q store.Queries, parameters []any) error {
	var taken TakenError
	err := q.One(ctx, "SELECT relation, cic, node FROM node_circuits WHERE node <> $1 AND (relation, cic) IN ("+listed+") ORDER BY 1, 2 LIMIT 1",
		parameters...).Scan(&taken.Relation, &taken.CIC, &taken.Node)
	switch {
	case errors.Is(err, store.ErrNotFound):
		return nil
	case err != nil:
		return err
	}
	return taken
}

// Claim adds to the holder's circuits: all of these, or none. It needs the database only for new ones.
func (l *Lease) Claim(ctx context.Context, circuits []Circuit) error {
	l.owning.Lock()
	defer l.owning.Unlock()
	added := slices.DeleteFunc(slices.Clone(circuits), func(c Circuit) bool { return l.owned[c] })
	if len(added) == 0 {
		return nil
	}
	parameters := l.parameters(added)
	err := l.row.db.Transact(ctx, func(ctx context.Context, tx store.Queries) error {
		// In one order on all nodes, or they could deadlock.
		_, err := tx.Exec(ctx, "INSERT INTO node_circuits SELECT *, $1::text FROM ("+listed+") AS l ORDER BY 1, 2 ON CONFLICT DO NOTHING", parameters...)
		if err != nil {
			return err
		}
		return check(ctx, tx, parameters)
	})
	if err == nil {
		l.note(added)
	}
	return err
}

// KeepOnly frees the holder's other circuits, also those that an earlier process claimed.
func (l *Lease) KeepOnly(ctx context.Context, circuits []Circuit) error {
	l.owning.Lock()
	defer l.owning.Unlock()
	kept := slices.DeleteFunc(slices.Clone(circuits), func(c Circuit) bool { return !l.owned[c] })
	clear(l.owned) // whatever comes of it, the others can no longer be relied on
	l.note(kept)
	// Unlike a lone statement, a transaction that is given up on cannot take effect after a later Claim.
	return l.row.db.Transact(ctx, func(ctx context.Context, tx store.Queries) error {
		_, err := tx.Exec(ctx, `DELETE FROM node_circuits AS c WHERE node = (SELECT name FROM nodes WHERE name = $1 AND holder = $4 AND epoch = $5)
			AND NOT EXISTS (`+listed+` WHERE (relation, cic) = (c.relation, c.cic))`, append(l.parameters(circuits), l.own.holder, l.own.epoch)...)
		return err
	})
}

func (l *Lease) note(circuits []Circuit) {
	for _, c := range circuits {
		l.owned[c] = true
	}
}
