package mgcp

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"time"
)

// The timers of retransmission (3.5.3, 3.5.6).
const (
	firstDelay = 200 * time.Millisecond
	rtoMax     = 4 * time.Second
	longTran   = 5 * time.Second
	tMax       = 20 * time.Second
)

// ErrTimeout says that a command got no final response. It may have been carried out all the same.
var ErrTimeout = errors.New("mgcp: the gateway did not respond")

// A transaction is a command of ours that awaits its final response.
type transaction struct {
	gateway  *Gateway
	id       TransactionID
	datagram []byte
	done     func(Message, error)

	began       time.Time
	delay       time.Duration
	provisional bool
	stop        func()
}

// Send gives a command its transaction ID, and repeats it until it is answered. Later, and once, done
// gets the final response or ErrTimeout. A provisional response extends the wait to 60 s.
//
// Commands may overtake each other. To keep the order on an endpoint, and to bound how many are
// pending, wait for done before sending its next.
func (g *Gateway) Send(command Message, done func(response Message, err error)) {
	a := g.agent
	a.lastID = a.lastID%maxTransactionID + 1
	command.ID = a.lastID
	t := &transaction{gateway: g, id: command.ID, datagram: command.Append(nil), done: done, began: time.Now(), delay: firstDelay}
	g.pending[t.id] = t
	t.transmit()
	t.wait(t.delay)
}

func (t *transaction) transmit() { t.gateway.agent.opts.Send(t.gateway.opts.Address, t.datagram) }

// left is the time until the command is given up.
func (t *transaction) left() time.Duration {
	if t.provisional {
		return 2*tHist - time.Since(t.began)
	}
	return t.gateway.opts.Timeout - time.Since(t.began)
}

func (t *transaction) wait(d time.Duration) {
	t.stop = t.gateway.agent.opts.After(min(d, t.left()), t.expire)
}

func (t *transaction) expire() {
	switch {
	case t.left() <= 0:
		t.finish(Message{}, ErrTimeout)
	case time.Since(t.began) >= tMax: // the gateway might take a repeat for a new command
		t.wait(t.left())
	case t.provisional:
		t.transmit()
		t.wait(longTran)
	default:
		t.transmit()
		t.delay = min(2*t.delay, rtoMax)
		t.wait(t.delay - rand.N(t.delay/2))
	}
}

func (t *transaction) finish(response Message, err error) {
	delete(t.gateway.pending, t.id)
	t.done(response, err)
}

func (g *Gateway) takeResponse(from netip.AddrPort, m Message) {
	if m.Code < Executing {
		return
	}
	// The gateway repeats such a response until it is acknowledged, so the command may be long done.
	if _, asked := m.Get(ResponseAck); asked && !m.Code.provisional() {
		g.respond(from, m.ID, Acknowledgement)
	}
	t := g.pending[m.ID]
	if t == nil {
		return
	}
	t.stop()
	if !t.provisional && g.opts.Delivered != nil {
		g.opts.Delivered(t.delay > firstDelay)
	}
	if !m.Code.provisional() {
		t.finish(m, nil)
		return
	}
	t.provisional = true
	t.wait(longTran)
}
