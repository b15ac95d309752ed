package gateway

import (
	"cmp"
	"os"
	"slices"

	"github.com/tandem-gw/tandem/internal/lease"
	"github.com/tandem-gw/tandem/internal/record"
	"github.com/tandem-gw/tandem/internal/service/numbers"
	"github.com/tandem-gw/tandem/internal/service/shelf"
	"github.com/tandem-gw/tandem/internal/service/subscriber"
	"github.com/tandem-gw/tandem/internal/service/voting"
	"github.com/tandem-gw/tandem/internal/store"
)

// schemas are the tables of every package that has some. Each is migrated whether or not the
// configuration uses it.
var schemas = []store.Schema{record.Schema, voting.Schema, numbers.Schema, subscriber.Schema, shelf.Schema}

func (g *Gateway) buildStore() (err error) {
	if !g.opts.Store || g.store != nil {
		return nil
	}
	schemas := schemas
	if len(g.cfg.Lease.Machines) > 0 {
		schemas = append(slices.Clip(schemas), lease.Schema)
	}
	g.store, err = store.Open(store.Options{
		Dir: g.cfg.DataDir, URL: g.cfg.Store.URL, Schemas: schemas, Operators: operatorTokens(g.cfg), Log: g.log, Alarms: g.alarms,
	})
	if err != nil {
		return err
	}
	// Both close after the loops, which may end calls until then.
	g.closers = slices.Insert(g.closers, 0, g.store.Close)
	g.records, err = record.Open(record.Options{
		DB: g.store, Node: g.Node(), Retention: g.cfg.Store.Retention, Plan: g.plan, Log: g.log, Alarms: g.alarms,
	})
	if err != nil {
		return err
	}
	g.closers = slices.Insert(g.closers, 1, g.records.Close)
	return nil
}

// Node is this gateway's name among those that share a database.
func (g *Gateway) Node() string {
	host, _ := os.Hostname()
	return cmp.Or(g.cfg.Store.Node, host, "tandem")
}

// Store is nil without Options.Store.
func (g *Gateway) Store() *store.DB { return g.store }

// Records is nil without Options.Store.
func (g *Gateway) Records() *record.Book { return g.records }
