package main

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/gateway"
)

// lastWords is how long the log may hold up the end of a process that has lost its lease.
const lastWords = 150 * time.Millisecond

// standBy returns once the gateway has any lease that it needs, and has begun; or is closed instead.
func (p *process) standBy(ctx context.Context, g *gateway.Gateway) (begun bool, err error) {
	if g.Lease() == nil {
		return true, g.Begin()
	}
	p.log.Info("standing by", "node", g.Node(), "version", version())
	p.tell(daemon.SdNotifyReady + "\nSTATUS=standing by")
	feeding, stopFeeding := context.WithCancel(ctx)
	defer stopFeeding()
	go p.feedWatchdog(feeding, func() {})
	for {
		select {
		case err = <-g.Lease().Turn():
			if err == nil {
				p.tell("STATUS=")
				return true, g.Begin()
			}
		case <-p.hangUps:
			if _, err := config.Load(p.path); err != nil {
				p.log.Error("reload refused", "error", err)
				continue
			}
			g.Close()
			p.log.Info("starting again, with the file as it now is")
			p.startAfresh()
		case <-p.restarts:
		case <-ctx.Done():
		}
		g.Close()
		return false, err
	}
}

// lapse does not stop in good order, since the standby may be about to begin.
func (p *process) lapse(why error) {
	p.log.Error("the lease has lapsed: starting again, as the standby", "reason", why)
	p.startAfresh()
}

// stepAside gives the calls up to the machine that now has the address.
func (p *process) stepAside(g *gateway.Gateway) {
	p.log.Warn("the service address has left this machine: starting again, as the standby")
	g.StepAside()
	p.startAfresh()
}

// startAfresh closes every socket at a stroke, and does not return. A process that is stopping just ends.
func (p *process) startAfresh() {
	flushed := make(chan struct{})
	go func() {
		p.flush()
		close(flushed)
	}()
	select {
	case <-flushed:
	case <-time.After(lastWords):
	}
	if !p.stopping.Load() {
		fmt.Fprintln(os.Stderr, "tandem cannot start itself again:", execSelf())
	}
	os.Exit(failed)
}
