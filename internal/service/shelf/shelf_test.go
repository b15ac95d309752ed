package shelf

import (
	"errors"
	"log/slog"
	"testing"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/testenv"
)

func TestTwoNodesShareAShelf(t *testing.T) {
	testenv.OnEachDatabase(t, func(t *testing.T, url string) {
		must := func(err error) {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
		}
		ctx, log := t.Context(), slog.New(slog.DiscardHandler)
		db, err := store.Open(store.Options{Dir: t.TempDir(), URL: url, Schemas: []store.Schema{Schema}, Log: log, Alarms: alarm.NewBoard(log)})
		must(err)
		defer db.Close()
		testenv.AwaitDatabase(t, db)
		open := func(name string) *Shelf[string] {
			return Open(ctx, service.Env{Name: name, Store: db, Log: log}, "notes", func(d string) (*string, error) { return &d, nil })
		}
		here, there := open("it"), open("it")
		expect := func(want Record) {
			t.Helper()
			must(there.catchUp(ctx))
			for _, s := range []*Shelf[string]{here, there, open("it")} {
				r, err := s.Record(ctx, "+1")
				must(err)
				if item := s.Get("+1"); r != want || (item == nil) != (want == Record{}) || item != nil && *item != want.Document {
					t.Fatalf("got %+v and %v, want %+v", r, item, want)
				}
			}
		}
		for _, want := range []Record{{"a", "é"}, {"a", "2"}, {"b", "2"}} {
			must(here.Edit(ctx, "+1", func(r *Record) error { *r = want; return nil }))
			expect(want)
		}
		if here.Edit(ctx, "+1", func(r *Record) error { r.Document = "c"; return errors.New("no") }) == nil || open("other").Get("+1") != nil {
			t.Error("a failed edit passed, or another service sees the record")
		}
		expect(Record{"b", "2"})
		must(here.Remove(ctx, "+1"))
		expect(Record{})
	})
}
