//go:build linux

package main

import (
	"context"
	"errors"
	"log"
	"time"

	"github.com/tandem-gw/tandem/testbed/internal/load"
)

// slowestSetUp is the most that a rate may delay one call in a hundred. Without it, a gateway that
// only queued its calls would pass.
const slowestSetUp = 500 * time.Millisecond

// highestRate looks for it with short trials in the first round. Then, and in the later rounds, it
// comes down from just above the last one found until a whole minute passes.
func highestRate(b *bench) (_ []figure, err error) {
	rate := b.rate * 105 / 100
	if rate == 0 {
		if rate, err = b.searchRate(); err != nil {
			return nil, err
		}
	}
	for ; rate >= lowestRate; rate = rate * 93 / 100 {
		rate -= rate % 10
		if passed, err := b.tryRate(rate, sized(b, time.Minute, time.Second/2)); err != nil {
			return nil, err
		} else if passed {
			b.rate = rate
			return []figure{{measure: "ISUP-to-SIP calls a second, for 60 s with none failed", ours: float64(rate)}}, nil
		}
	}
	return nil, errors.New("calls failed at every rate")
}

const lowestRate = 50

// searchRate doubles the rate until it fails, and then halves the gap.
func (b *bench) searchRate() (good int, err error) {
	if b.quick {
		return 4 * lowestRate, nil
	}
	for rate, bad := 4000, 0; bad == 0 || bad-good > max(good/10, lowestRate); {
		passed, err := b.tryRate(rate, 5*time.Second)
		switch {
		case err != nil:
			return 0, err
		case passed:
			good = rate
		default:
			bad = rate
		}
		if rate = (good + bad) / 2; bad == 0 {
			rate = 2 * good
		}
	}
	return good, nil
}

// tryRate loads a new gateway, and gives up at the first failure. A lost record is one.
func (b *bench) tryRate(rate int, duration time.Duration) (passed bool, err error) {
	defer b.clear()
	g, err := b.startTandem(roomy)
	if err != nil {
		return false, err
	}
	ctx, stop := context.WithCancel(b.ctx)
	defer stop()
	defer load.Dedicate()()
	report, err := load.Run(ctx, g.cfg, load.Options{
		Mix: load.Mix{load.ISUP: 1}, Rate: float64(rate), Duration: duration, Hold: usualHold, Timeout: 4 * time.Second,
		Progress: func(p load.Progress) {
			if p.Failed > 0 {
				stop()
			}
		},
	})
	if err != nil || b.ctx.Err() != nil {
		return false, errors.Join(err, b.ctx.Err())
	}
	m, err := g.metrics()
	if err != nil {
		return false, g.blame(err)
	}
	calls, lost := report.Traffic[0], m["tandem_records_dropped_total"]
	log.Printf("  %d a second for %.0f s: %d failed %v, p99 to answer %.1f ms, %.0f records lost, %.0f stored",
		rate, report.Seconds, report.Failed, calls.Failures, calls.Answer.P99, lost, m["tandem_records_stored_total"])
	return report.Failed == 0 && lost == 0 && (b.quick || calls.Answer.P99 <= float64(slowestSetUp.Milliseconds())), nil
}
