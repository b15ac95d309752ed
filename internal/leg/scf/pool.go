package scf

import (
	"slices"
	"sync"

	"github.com/tandem-gw/tandem/internal/call"
)

// A numberPool lends routing numbers, each to one dialogue until its call arrives. The one that has
// been free for longest goes first, so that a late IAM is unlikely to meet another dialogue.
type numberPool struct {
	mu     sync.Mutex
	free   []call.Number
	owners map[string]*dialogue // has every number; nil for a free one
	size   int
}

func newNumberPool(numbers []call.Number) *numberPool {
	p := &numberPool{free: slices.Clone(numbers), owners: map[string]*dialogue{}, size: len(numbers)}
	for _, n := range numbers {
		p.owners[n.String()] = nil
	}
	return p
}

func (p *numberPool) take(d *dialogue) (call.Number, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.free) == 0 {
		return call.Number{}, false
	}
	n := p.free[0]
	p.free, p.owners[n.String()] = p.free[1:], d
	return n, true
}

func (p *numberPool) give(n call.Number) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free, p.owners[n.String()] = append(p.free, n), nil
}

// owner also reports whether the number is one of the pool's at all.
func (p *numberPool) owner(n call.Number) (d *dialogue, reserved bool) {
	if p.size == 0 {
		return nil, false
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	d, reserved = p.owners[n.String()]
	return d, reserved
}

func (p *numberPool) taken() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.size - len(p.free)
}
