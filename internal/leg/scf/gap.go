package scf

import (
	"sync"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

const (
	// gapDuration is the shortest that CallGap can say, so that a gap ends soon after its overload.
	gapDuration = time.Second
	// gapRenewal is how often a switch is sent the gap, while its calls are refused.
	gapRenewal = gapDuration / 4
	// maxGapped bounds the gaps that are sent in that time.
	maxGapped = 1024
)

// A source is the calls of one service key from one switch.
type source struct {
	from       sccp.Address
	serviceKey int
}

// gapped holds the sources that have been sent a gap in this round.
type gapped struct {
	mu      sync.Mutex
	began   time.Time
	sources map[source]bool
	before  int // how many there were in the last round
}

// due reports whether a source is to be sent a gap now, and how many share the gateway with it.
func (g *gapped) due(s source) (sharing int, due bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if since := time.Since(g.began); since >= gapRenewal {
		if g.before = len(g.sources); since > gapDuration {
			g.before = 0
		}
		g.began, g.sources = time.Now(), map[source]bool{}
	}
	if g.sources[s] || len(g.sources) == maxGapped {
		return 0, false
	}
	g.sources[s] = true
	return max(g.before, len(g.sources)), true
}

// gap asks a switch for fewer calls of a service, or is nil if none is due. The interval lets through at
// most twice what we have been taking: calls arrive unevenly, so an exact one would leave us idle.
func (s *Side) gap(p inap.Protocol, from sccp.Address, t *Trigger) *inap.CallGap {
	if !p.Has(inap.CodeCallGap) {
		return nil
	}
	sharing, due := s.gapped.due(source{from, t.ServiceKey})
	if !due {
		return nil
	}
	interval := time.Duration(sharing) * time.Second / time.Duration(max(2*s.Gate.Load().Admitted, 1))
	op := &inap.CallGap{ServiceKey: new(t.ServiceKey), Duration: gapDuration, Interval: min(interval, gapDuration).Round(time.Millisecond)}
	if !t.ContinueOnFailure { // otherwise the switch's own default handling applies
		op.Cause = convert.ISUPCause(call.Congestion.Here())
	}
	return op
}
