package trunk

import "container/heap"

// A Selection is the order in which idle circuits are seized.
type Selection uint8

// The selections. Where one end takes the lowest and the other the highest, they seldom collide.
const (
	LongestIdle Selection = iota
	Lowest
	Highest
)

const unpooled = -1

// A pool holds the circuits of a trunk that could be seized now, the next one first.
type pool struct {
	selection Selection
	circuits  []pooled
	freed     int64 // how many have been put in
}

// pooled repeats a circuit's rank, so that the heap can be ordered without a visit to each.
type pooled struct {
	*circuit
	rank int64
}

// update puts a circuit in the pool or takes it out, as its state requires.
func (p *pool) update(c *circuit) {
	switch available := c.outgoing && c.state == Idle && c.ours()|c.theirs == 0; {
	case available && c.index == unpooled:
		p.freed++
		c.rank = [...]int64{LongestIdle: p.freed, Lowest: int64(c.cic), Highest: -int64(c.cic)}[p.selection]
		heap.Push(p, c)
	case !available && c.index != unpooled:
		heap.Remove(p, c.index)
	}
}

// next returns the circuit to seize, other than the one given, or nil.
func (p *pool) next(other *circuit) *circuit {
	var best *circuit
	for _, c := range p.circuits[:min(3, len(p.circuits))] { // the heap's root and its children
		if c.circuit != other && (best == nil || c.rank < best.rank) {
			best = c.circuit
		}
	}
	return best
}

func (p *pool) Len() int           { return len(p.circuits) }
func (p *pool) Less(i, j int) bool { return p.circuits[i].rank < p.circuits[j].rank }

func (p *pool) Swap(i, j int) {
	p.circuits[i], p.circuits[j] = p.circuits[j], p.circuits[i]
	p.circuits[i].index, p.circuits[j].index = i, j
}

func (p *pool) Push(x any) {
	c := x.(*circuit)
	c.index = len(p.circuits)
	p.circuits = append(p.circuits, pooled{c, c.rank})
}

func (p *pool) Pop() any {
	c := p.circuits[len(p.circuits)-1].circuit
	p.circuits, c.index = p.circuits[:len(p.circuits)-1], unpooled
	return c
}
