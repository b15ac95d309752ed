// Package persist keeps a link supplied with associations, for M3UA and M2PA alike.
package persist

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"sync"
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

// Connect dials, runs the connection to its end, and dials again, until ctx ends.
func Connect(ctx context.Context, log *slog.Logger, protocol string, dial func(context.Context) (sctp.Conn, error), run func(sctp.Conn) error) {
	retry := backoff{log: log}
	for ctx.Err() == nil {
		attempt, cancel := context.WithTimeout(ctx, dialTime)
		conn, err := dial(attempt)
		cancel()
		if err == nil {
			began := time.Now()
			err = run(conn)
			// A peer that accepts us only to hang up is not to be called ten times a second.
			if time.Since(began) >= lastRetry {
				retry.reset()
			}
		}
		retry.wait(ctx, protocol+" link is down; reconnecting", err)
	}
}

// Serve hands over each connection that the listener accepts. When ctx ends, it closes the listener.
func Serve(ctx context.Context, log *slog.Logger, protocol string, listener sctp.Listener, take func(sctp.Conn)) {
	var closing sync.WaitGroup
	defer closing.Wait()
	closing.Go(func() {
		<-ctx.Done()
		_ = listener.Close()
	})

	retry := backoff{log: log}
	for ctx.Err() == nil {
		conn, err := listener.Accept()
		if err != nil {
			retry.wait(ctx, protocol+" link cannot accept an association", err)
			continue
		}
		retry.reset()
		take(conn)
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
