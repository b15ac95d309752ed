// Package alarm keeps the list of what is wrong now. An alarm is logged when it rises and when it
// clears.
package alarm

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// A Kind is a short, fixed name for one sort of trouble, such as link-down.
type Kind string

// An Alarm is one thing that is wrong.
type Alarm struct {
	Kind    Kind
	Subject string // such as `trunk "exchange", circuit 5`
	Text    string // what it means to the operator
	Since   time.Time
}

type key struct {
	kind    Kind
	subject string
}

// A Board holds the alarms that stand. Any goroutine may use it.
type Board struct {
	log    *slog.Logger
	closed atomic.Bool

	mu       sync.Mutex
	standing map[key]Alarm
	watches  map[key]*Watch
	losses   map[string]*Loss
}

// NewBoard returns a board with no alarms.
func NewBoard(log *slog.Logger) *Board {
	return &Board{log: log, standing: map[key]Alarm{}, watches: map[key]*Watch{}, losses: map[string]*Loss{}}
}

// Close ends the probes of its watches.
func (b *Board) Close() { b.closed.Store(true) }

// Raise does nothing if the alarm stands already. Subjects come from the configuration, which bounds
// their number.
func (b *Board) Raise(kind Kind, subject, text string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if _, stands := b.standing[key{kind, subject}]; !stands {
		b.standing[key{kind, subject}] = Alarm{kind, subject, text, time.Now()}
		b.log.Error("alarm: "+string(kind), "subject", subject, "text", text)
	}
}

// Clear does nothing unless the alarm stands.
func (b *Board) Clear(kind Kind, subject string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if _, stands := b.standing[key{kind, subject}]; stands {
		delete(b.standing, key{kind, subject})
		b.log.Info("alarm cleared: "+string(kind), "subject", subject)
	}
}

// Standing returns the alarms, the oldest first.
func (b *Board) Standing() []Alarm {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.SortedFunc(maps.Values(b.standing), func(x, y Alarm) int {
		return cmp.Or(x.Since.Compare(y.Since), cmp.Compare(x.Kind, y.Kind), cmp.Compare(x.Subject, y.Subject))
	})
}
