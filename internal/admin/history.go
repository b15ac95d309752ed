package admin

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
)

const historySeconds = 15 * 60

// History counts calls by the second, the oldest first, for the last 15 minutes or since the start.
type History struct {
	Until    time.Time `json:"until" doc:"The end of the last second"`
	Attempts []uint64  `json:"attempts"`
	Answers  []uint64  `json:"answers"`
}

// history samples the model's totals, so that calls pay nothing for it.
type history struct {
	mu      sync.Mutex
	seconds History
	counted call.Totals
}

func (h *history) keep(ctx context.Context, calls *call.Model) {
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	for {
		select {
		case now := <-tick.C:
			h.add(now, calls.Totals())
		case <-ctx.Done():
			return
		}
	}
}

func (h *history) add(now time.Time, totals call.Totals) {
	h.mu.Lock()
	defer h.mu.Unlock()
	// The total steps back for a call that turns out to be part of another.
	totals.Attempts = max(totals.Attempts, h.counted.Attempts)
	push := func(counts []uint64, n uint64) []uint64 {
		return append(counts[max(0, len(counts)+1-historySeconds):], n)
	}
	h.seconds = History{
		Until:    now.UTC(),
		Attempts: push(h.seconds.Attempts, totals.Attempts-h.counted.Attempts),
		Answers:  push(h.seconds.Answers, totals.Answers-h.counted.Answers),
	}
	h.counted = totals
}

func (h *history) read() History {
	h.mu.Lock()
	defer h.mu.Unlock()
	return History{cmp.Or(h.seconds.Until, time.Now().UTC()), list(slices.Clone(h.seconds.Attempts)), list(slices.Clone(h.seconds.Answers))}
}
