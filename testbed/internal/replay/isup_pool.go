package replay

import (
	"sync"

	"github.com/tandem-gw/tandem/isup"
)

// A circuitPool hands out the circuits on which calls come in.
type circuitPool struct {
	changed sync.Cond
	busy    map[isup.CIC]bool
}

func newCircuitPool(circuits []isup.CIC) *circuitPool {
	p := &circuitPool{changed: sync.Cond{L: new(sync.Mutex)}, busy: map[isup.CIC]bool{}}
	for _, cic := range circuits {
		p.busy[cic] = false
	}
	return p
}

// take waits for the circuit that is wanted, or for any if the pool does not have that one.
func (p *circuitPool) take(wanted isup.CIC) isup.CIC {
	p.changed.L.Lock()
	defer p.changed.L.Unlock()
	for ; ; p.changed.Wait() {
		if cic, ok := p.pick(wanted); ok {
			p.busy[cic] = true
			return cic
		}
	}
}

func (p *circuitPool) pick(wanted isup.CIC) (isup.CIC, bool) {
	if busy, ours := p.busy[wanted]; ours {
		return wanted, !busy
	}
	for cic, busy := range p.busy {
		if !busy {
			return cic, true
		}
	}
	return 0, false
}

func (p *circuitPool) give(cic isup.CIC) {
	p.changed.L.Lock()
	defer p.changed.L.Unlock()
	p.busy[cic] = false
	p.changed.Broadcast()
}
