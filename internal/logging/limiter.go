package logging

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// Each warning or error is logged at most burst times in a period.
const (
	burst  = 10
	period = 10 * time.Second
)

// A limiter drops the repeats of a warning. The next one that it lets through says how many.
type limiter struct {
	slog.Handler
	budgets *budgets
}

// budgets are by a message's text, of which the program has a fixed number.
type budgets struct {
	mu     sync.Mutex
	byText map[string]*budget
}

type budget struct {
	since            time.Time
	used, suppressed int
}

func (l *limiter) Handle(ctx context.Context, r slog.Record) error {
	if r.Level >= slog.LevelWarn {
		suppressed, ok := l.budgets.spend(r.Message, r.Time)
		if !ok {
			return nil
		}
		if suppressed > 0 {
			r.AddAttrs(slog.Int("suppressed", suppressed))
		}
	}
	return l.Handler.Handle(ctx, r)
}

func (l *limiter) WithAttrs(attrs []slog.Attr) slog.Handler {
	return &limiter{l.Handler.WithAttrs(attrs), l.budgets}
}

func (l *limiter) WithGroup(name string) slog.Handler {
	return &limiter{l.Handler.WithGroup(name), l.budgets}
}

func (all *budgets) spend(text string, now time.Time) (suppressed int, ok bool) {
	all.mu.Lock()
	defer all.mu.Unlock()
	b := all.byText[text]
	if b == nil {
		b = &budget{}
		all.byText[text] = b
	}
	if now.Sub(b.since) >= period {
		b.since, b.used = now, 0
	}
	if b.used == burst {
		b.suppressed++
		return 0, false
	}
	b.used++
	suppressed, b.suppressed = b.suppressed, 0
	return suppressed, true
}
