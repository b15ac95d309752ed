package trunk

import (
	"fmt"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/isup"
)

// A request is a message that is sent again and again, until none of its circuits waits for the answer.
type request struct {
	message
	group
	trunk       *Trunk
	waiting     []*circuit
	short, long *loop.Timer
	alarm       alarm.Kind // that stands
}

func newRequest(m message, g group, circuits []*circuit) *request {
	m.CIC = g.first
	return &request{message: m, group: g, trunk: circuits[0].trunk, waiting: slices.Clone(circuits)}
}

// start sends the message at the short interval, and gives up after the long one.
func (r *request) start(short, long time.Duration, gaveUp func()) {
	r.long = r.trunk.exchange.Loop.After(long, nil, func() {
		r.short.Stop()
		gaveUp()
	})
	r.persist(short)
}

// insist is start for a message that is never given up: after an alarm it goes on at the long interval.
func (r *request) insist(short, long time.Duration, kind alarm.Kind) {
	r.start(short, long, func() {
		r.raise(kind, fmt.Sprintf("the exchange does not answer %s, which is now repeated every %s", r.Type, long))
		r.persist(long)
	})
}

// persist sends the message now, and then at the interval.
func (r *request) persist(interval time.Duration) {
	r.send()
	r.short = r.trunk.exchange.Loop.After(interval, nil, func() { r.persist(interval) })
}

func (r *request) send() {
	if r.Is(isup.CGB, isup.CGU) {
		r.Set(isup.ParamRangeAndStatus, r.marking(r.waiting).Value)
	}
	r.trunk.exchange.transmit(r.Message)
}

func (r *request) raise(kind alarm.Kind, text string) {
	r.alarm = kind
	r.trunk.exchange.Alarms.Raise(kind, r.subject(), text)
}

// subject has the type in it, so that the alarm of one request never clears another's.
func (r *request) subject() string {
	if r.count == 1 {
		return fmt.Sprintf("%s, %s for circuit %d", r.trunk.subject(), r.Type, r.first)
	}
	return fmt.Sprintf("%s, %s for circuits %d-%d", r.trunk.subject(), r.Type, r.first, int(r.first)+r.count-1)
}

// excuse says that a circuit has its answer, or no longer needs one. It does nothing to a nil request.
func (r *request) excuse(c *circuit) {
	if r == nil {
		return
	}
	if r.waiting = slices.DeleteFunc(r.waiting, func(other *circuit) bool { return other == c }); len(r.waiting) > 0 {
		return
	}
	r.short.Stop()
	r.long.Stop()
	if r.alarm != "" {
		r.trunk.exchange.Alarms.Clear(r.alarm, r.subject())
	}
}
