package main

import (
	"context"
	"log/slog"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/tandem-gw/tandem/internal/gateway"
)

// A supervisor is systemd. Where that has not started us, telling it does nothing.
type supervisor struct{ log *slog.Logger }

func (s supervisor) tell(state string) {
	if _, err := daemon.SdNotify(false, state); err != nil {
		s.log.Warn("systemd cannot be notified", "error", err)
	}
}

// reload ends with READY after a refusal too, or systemd would wait for it.
func (s supervisor) reload(g *gateway.Gateway) {
	s.tell(daemon.SdNotifyReloading + "\n" + daemon.SdNotifyMonotonicUsec())
	status := "STATUS="
	if g.Reload() != nil { // which has logged why
		status += "the last reload by signal was refused: see the log"
	}
	s.tell(daemon.SdNotifyReady + "\n" + status)
}

// feedWatchdog falls silent while alive does not return.
func (s supervisor) feedWatchdog(ctx context.Context, alive func()) {
	limit, err := daemon.SdWatchdogEnabled(false)
	if err != nil {
		s.log.Warn("systemd's watchdog cannot be fed", "error", err)
	}
	if limit == 0 {
		return
	}
	ticker := time.NewTicker(limit / 3)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			alive()
			s.tell(daemon.SdNotifyWatchdog)
		case <-ctx.Done():
			return
		}
	}
}
