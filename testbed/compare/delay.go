//go:build linux

package main

import (
	"time"

	"github.com/tandem-gw/tandem/testbed/internal/load"
)

// setUpDelay times each IAM from when it was due, so the load's own lateness counts against Tandem.
func setUpDelay(b *bench) ([]figure, error) {
	g, err := b.startTandem(roomy)
	if err != nil {
		return nil, err
	}
	report, err := g.carry(load.Options{Rate: 1000, Duration: sized(b, 15*time.Second, time.Second/10), Hold: usualHold})
	if err != nil {
		return nil, err
	}
	onward := report.Traffic[0].Onward
	return []figure{
		{measure: "IAM to INVITE at 1,000 a second, median", unit: "ms", ours: onward.P50},
		{measure: "IAM to INVITE at 1,000 a second, p99", unit: "ms", ours: onward.P99},
	}, nil
}
