package m3ua

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/tandem-gw/tandem/sigtran/sctp"
)

const (
	firstRetry = 100 * time.Millisecond
	lastRetry  = 4 * time.Second
	dialTime   = 10 * time.Second // a transport's own retries grow much further apart than ours
	// reminder is how often a failure that goes on is logged again.
	reminder = time.Minute
)

// Connect keeps the link connected until ctx ends, with waits between attempts that grow from
// 0.1 to 4 seconds. The context given to dial bounds the attempt, and not the connection.
//
// When ctx ends, Connect sends what is queued and says goodbye, for at most two seconds. It
// returns after the last callback has, and leaves no goroutine.
func (l *Link) Connect(ctx context.Context, dial func(context.Context) (sctp.Conn, error)) {
	retry := backoff{log: l.log}
	for ctx.Err() == nil {
		attempt, cancel := context.WithTimeout(ctx, dialTime)
		conn, err := dial(attempt)
		cancel()
		if err == nil {
			began := time.Now()
			err = l.newAssociation(conn).run(ctx)
			// A peer that accepts us only to hang up is not to be called ten times a second.
			if time.Since(began) >= lastRetry {
				retry.reset()
			}
		}
		retry.wait(ctx, "M3UA link is down; reconnecting", err)
	}
}

// A backoff spaces out the attempts at something that keeps failing, and the log lines about it.
type backoff struct {
	log     *slog.Logger
	limit   time.Duration
	nextLog time.Time
}

func (b *backoff) reset() { *b = backoff{log: b.log} }

// wait takes between half the limit and all of it, so that links that fell together drift apart.
func (b *backoff) wait(ctx context.Context, what string, err error) {
	if ctx.Err() != nil {
		return
	}
	level := slog.LevelDebug
	if now := time.Now(); !now.Before(b.nextLog) {
		level, b.nextLog = slog.LevelWarn, now.Add(reminder)
	}
	b.log.Log(ctx, level, what, "error", err)

	b.limit = min(max(2*b.limit, firstRetry), lastRetry)
	select {
	case <-ctx.Done():
	case <-time.After(b.limit/2 + rand.N(b.limit/2)):
	}
}
