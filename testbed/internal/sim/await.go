package sim

import (
	"context"
	"time"

	"github.com/tandem-gw/tandem/internal/gateway"
)

// AwaitCircuits waits until a gateway's link is up and its circuits have been reset.
func AwaitCircuits(ctx context.Context, g *gateway.Gateway) error {
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	poll := time.NewTicker(2 * time.Millisecond)
	defer poll.Stop()
	for !g.Ready() || g.Census().Circuits.Resetting > 0 {
		select {
		case <-poll.C:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
