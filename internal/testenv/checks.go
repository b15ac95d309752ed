package testenv

import (
	"reflect"
	"testing"
	"time"
)

// Checks are the assertions of a test whose subject runs on real time, as a database does.
type Checks struct {
	tb  testing.TB
	log func() string
}

// NewChecks returns assertions that fail tb. A wait that is in vain shows what log returns.
func NewChecks(tb testing.TB, log func() string) Checks { return Checks{tb, log} }

// Must ends the test if there is an error.
func (c Checks) Must(err error) {
	c.tb.Helper()
	if err != nil {
		c.tb.Fatal(err)
	}
}

// Equal fails the test unless got is deeply equal to want.
func (c Checks) Equal(what string, got, want any) {
	c.tb.Helper()
	if !reflect.DeepEqual(got, want) {
		c.tb.Errorf("%s:\ngot  %+v\nwant %+v", what, got, want)
	}
}

// Await returns once something has happened, or ends the test after a minute.
func (c Checks) Await(what string, happened func() bool) {
	c.tb.Helper()
	for began := time.Now(); !happened(); time.Sleep(5 * time.Millisecond) {
		if time.Since(began) > time.Minute {
			c.tb.Fatalf("waited in vain for %s; the log:\n%s", what, c.log())
		}
	}
}

// AwaitDatabase is for a store that has just been opened, which on a busy machine may not be ready yet.
func AwaitDatabase(tb testing.TB, db interface{ Ready() bool }) {
	tb.Helper()
	NewChecks(tb, func() string { return "(not kept)" }).Await("the database", db.Ready)
}
