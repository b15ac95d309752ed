package m2pa

import (
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// This file is the traffic restart. When the first link becomes available, each end says which
// destinations it cannot reach, and then that traffic is allowed.

const (
	// restartTime is far below MTP3's minute, since many neighbours send no TRA at all.
	restartTime = 5 * time.Second
	// waitingTime is for a neighbour that has said, by TRW, that its TRA will come.
	waitingTime = 30 * time.Second
	// restartEcho is T19: within it, a TRA is taken for the answer to ours.
	restartEcho = 68 * time.Second
)

type restart struct {
	allowed  bool // by the neighbour, perhaps ahead of our own link test
	over     bool // traffic flows
	due      time.Time
	declared time.Time // when we last sent TRA
}

func (n *level3) beginRestart() {
	n.declareRestart()
	n.restart.due = n.now.Add(restartTime)
	if n.restart.allowed {
		n.allowTraffic()
	}
}

func (n *level3) declareRestart() {
	n.announceAll()
	n.signalTo(n.adjacent, signal{heading: tra})
	n.restart.declared = n.now
}

func (n *level3) onRestartSignal(h heading) {
	switch {
	case h == trw && !n.restart.due.IsZero():
		n.restart.due = n.now.Add(waitingTime)
	case h == tra && !n.restart.over:
		n.allowTraffic()
	case h == tra && n.now.Sub(n.restart.declared) >= restartEcho: // it has restarted, unseen by us
		n.declareRestart()
	}
}

func (n *level3) allowTraffic() {
	r := &n.restart
	if r.allowed = true; r.over || n.anyAvailable() == nil {
		return
	}
	r.over, r.due = true, time.Time{}
	for _, pc := range n.routes.all {
		n.tellRoute(pc, mtp3.Unavailable, n.routes.state[pc])
	}
}

// endTraffic forgets the routes' states, which the next restart gives afresh.
func (n *level3) endTraffic() {
	if n.restart.over {
		for _, pc := range n.routes.all {
			n.tellRoute(pc, n.routes.state[pc], mtp3.Unavailable)
		}
	}
	clear(n.routes.state)
	n.restart, n.routes.testDue = restart{}, time.Time{}
}
