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
	listed map[string]bool
	free   []call.Number
	lent   map[string]*dialogue
}

// set replaces the numbers. One that is lent is left with its dialogue.
func (p *numberPool) set(numbers []call.Number) {
	p.mu.Lock()
	defer p.mu.Unlock()
	former := p.listed
	if p.listed = map[string]bool{}; p.lent == nil {
		p.lent = map[string]*dialogue{}
	}
	for _, n := range numbers {
		text := n.String()
		if p.listed[text] = true; !former[text] && p.lent[text] == nil {
			p.free = append(p.free, n)
		}
	}
	p.free = slices.DeleteFunc(p.free, func(n call.Number) bool { return !p.listed[n.String()] })
}

func (p *numberPool) take(d *dialogue) (call.Number, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.free) == 0 {
		return call.Number{}, false
	}
	n := p.free[0]
	p.free, p.lent[n.String()] = p.free[1:], d
	return n, true
}

func (p *numberPool) give(n call.Number) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if delete(p.lent, n.String()); p.listed[n.String()] {
		p.free = append(p.free, n)
	}
}

// owner also reports whether the number is one of the pool's at all.
func (p *numberPool) owner(n call.Number) (d *dialogue, reserved bool) {
	text := n.String()
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.lent[text], p.listed[text] || p.lent[text] != nil
}

func (p *numberPool) taken() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.lent)
}
