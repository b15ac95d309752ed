package trunk

import (
	"sync/atomic"

	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/isup"
)

// waiting counts an exchange's messages in the loop's lane for new calls. Those of calls in progress
// overtake them, but the messages for any one circuit keep their order.
type waiting struct {
	byCircuit   [4096]atomic.Int32 // circuits that share a count are only held up needlessly
	maintenance atomic.Int32       // each may be for a whole group
}

// enqueue may be called from any link's goroutine.
func (x *Exchange) enqueue(m message) {
	count := &x.waiting.byCircuit[int(m.CIC)%len(x.waiting.byCircuit)]
	switch {
	case m.Type.Maintenance() && m.Type != isup.COT:
		count = &x.waiting.maintenance
	case m.Type != isup.IAM && count.Load() == 0 && x.waiting.maintenance.Load() == 0:
		x.Loop.Push(func() { x.receive(m) })
		return
	}
	count.Add(1)
	x.Loop.PushIn(loop.Opening, func() {
		count.Add(-1)
		x.receive(m)
	})
}
