package admin

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"testing"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/testenv"
)

func TestADatabaseThatHangsHoldsUpNoResponse(t *testing.T) {
	t.Parallel()
	log, checks := slog.New(slog.DiscardHandler), testenv.NewChecks(t, func() string { return "" })
	db, err := store.Open(store.Options{Dir: t.TempDir(), Log: log, Alarms: alarm.NewBoard(log)})
	checks.Must(err)
	defer db.Close()
	checks.Await("the database", db.Ready)
	a := newAPI(Options{Log: log, Store: db})

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	checks.Must(db.Transact(ctx, func(context.Context, store.Queries) error {
		a.audit(ctx, store.AuditEntry{Action: "block"}) // had it waited for the write, that would have failed
		return nil
	}))
	checks.Await("the entry", func() bool {
		entries, _ := db.AuditLog(ctx, 0, 0)
		return len(entries) == 1
	})

	refusal, _ := errors.AsType[huma.StatusError]((&visit{api: a}).fail(context.DeadlineExceeded))
	checks.Equal("the status of a query that ran out of time", refusal.GetStatus(), http.StatusServiceUnavailable)
}
