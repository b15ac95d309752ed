package sipua

import "time"

// The timers of RFC 3261.
const (
	t1       = 500 * time.Millisecond // the first wait before a message is repeated
	t2       = 4 * time.Second        // the longest
	patience = 64 * t1                // how long a transaction waits for an answer, or for a repeat
)

// A repeater is a transaction's one timer. It repeats a message until that is answered, and then
// waits for the transaction's end.
type repeater struct {
	agent    *Agent
	flow     Flow
	data     []byte
	timer    Timer
	awaiting bool
	inFlight bool // the message is a datagram, and has drawn no answer
	again    bool // it has been repeated
	interval time.Duration
	ceiling  time.Duration
}

func (r *repeater) send() { r.agent.Network.Send(r.flow, r.data, nil) }

// await repeats the message, if asked to, at intervals that double up to the ceiling. When
// patience runs out it calls expired.
func (r *repeater) await(repeat bool, ceiling time.Duration, expired func()) {
	r.stop()
	r.awaiting, r.interval, r.ceiling = true, t1, ceiling
	r.inFlight, r.again = repeat && r.flow.Protocol == UDP, false
	r.agent.waiting++
	if !repeat {
		r.interval = patience
	}
	r.schedule(patience, expired)
}

func (r *repeater) schedule(left time.Duration, expired func()) {
	wait := min(r.interval, left)
	r.timer = r.agent.Loop.After(wait, func() {
		if wait == left {
			r.stop()
			expired()
			return
		}
		r.send()
		r.again, r.interval = true, min(2*r.interval, r.ceiling)
		r.schedule(left-wait, expired)
	})
}

// arrived follows any answer to the message.
func (r *repeater) arrived() {
	if r.inFlight && r.agent.Delivered != nil {
		r.agent.Delivered(r.flow, r.again)
	}
	r.inFlight = false
}

// linger calls gone once no repeat from the other side can still be on its way.
func (r *repeater) linger(gone func()) {
	r.stop()
	if r.agent.Lossless {
		gone()
		return
	}
	r.timer = r.agent.Loop.After(patience, gone)
}

func (r *repeater) stop() {
	stop(&r.timer)
	r.detach()
}

// detach lets the agent count as settled while the message is still being repeated.
func (r *repeater) detach() {
	if r.awaiting {
		r.awaiting = false
		r.agent.waiting--
	}
}
