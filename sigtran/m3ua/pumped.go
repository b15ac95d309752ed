package m3ua

import (
	"fmt"

	"github.com/tandem-gw/tandem/sigtran/internal/frame"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// A pumpedConn is a TCP connection whose owner polls it together with other sockets. Its traffic then
// wakes neither the association's reader nor its writer.
type pumpedConn interface {
	// Deliver stands in for Receive. It calls take with the input so far, until the connection ends.
	Deliver(take func(input []byte) (used int, err error)) error
	// Ready reports whether a Send would not wait.
	Ready() bool
}

func (a *association) takeStream(input []byte) (used int, err error) {
	for rest := input; len(rest) >= frame.HeaderSize && a.alive.Err() == nil; rest = input[used:] {
		size, err := frame.Size(rest)
		if err != nil || size > len(rest) {
			return used, err
		}
		a.receive(sctp.Message{Data: rest[:size:size]})
		used += size
	}
	return used, a.alive.Err()
}

// writeNow does the writer's work, under the lock, unless it would have to wait. It reports whether the
// outbox is empty.
func (a *association) writeNow() bool {
	if a.pumped == nil || a.writing || !a.pumped.Ready() {
		return false
	}
	out := a.machine.out
	a.leaving = out.take(a.leaving[:0], 1)
	if err := a.conn.Send(a.leaving); err != nil {
		out.putBack()
		a.abort(fmt.Errorf("sending: %w", err))
	}
	return out.backlog() == 0
}
