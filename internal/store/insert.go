package store

import (
	"context"
	"database/sql"
	"fmt"
	"math/bits"
	"strings"
)

// maxInsertRows is the most rows in one statement. More are no cheaper.
const maxInsertRows = 64

// A Table names the columns that Insert fills. Each is made once, since statements are kept for it.
type Table struct {
	Name    string
	Columns []string
}

type insertKey struct {
	table *Table
	rows  int
}

// Insert adds many rows cheaply, in one transaction. The values are those of one row after another. It
// passes over rows whose keys are taken, and returns how many it added.
func (db *DB) Insert(ctx context.Context, table *Table, values []any) (added int64, err error) {
	ctx, cancel, err := db.begin(ctx)
	if err != nil {
		return 0, err
	}
	defer cancel()

	// Statements come in powers of two, and are prepared before the transaction takes SQLite's one writer.
	type step struct {
		statement *sql.Stmt
		values    []any
	}
	var steps []step
	for width := len(table.Columns); len(values) > 0; {
		rows := min(maxInsertRows, 1<<(bits.Len(uint(len(values)/width))-1))
		statement, err := db.prepareInsert(ctx, insertKey{table, rows})
		if err != nil {
			return 0, err
		}
		steps, values = append(steps, step{statement, values[:rows*width]}), values[rows*width:]
	}
	err = db.transact(ctx, func(ctx context.Context, tx *sql.Tx) error {
		for _, s := range steps {
			result, err := tx.StmtContext(ctx, s.statement).ExecContext(ctx, s.values...)
			if err != nil {
				return err
			}
			n, _ := result.RowsAffected() // both drivers know it
			added += n
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	return added, nil
}

func (db *DB) prepareInsert(ctx context.Context, key insertKey) (*sql.Stmt, error) {
	db.mu.Lock()
	defer db.mu.Unlock()
	if statement := db.inserts[key]; statement != nil {
		return statement, nil
	}
	statement, err := db.writer.PrepareContext(ctx, db.insertText(key))
	if err == nil {
		db.inserts[key] = statement
	}
	return statement, err
}

func (db *DB) insertText(key insertKey) string {
	width := len(key.table.Columns)
	rows, marks := make([]string, key.rows), make([]string, width)
	for i := range rows {
		for j := range marks {
			// SQLite takes $1 for a name, and searches a list for each.
			if marks[j] = "?"; db.postgres {
				marks[j] = fmt.Sprintf("$%d", i*width+j+1)
			}
		}
		rows[i] = strings.Join(marks, ",")
	}
	return fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s) ON CONFLICT DO NOTHING",
		key.table.Name, strings.Join(key.table.Columns, ","), strings.Join(rows, "),("))
}
