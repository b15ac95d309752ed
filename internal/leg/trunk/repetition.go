package trunk

import (
	"time"

	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/isup"
)

// A repetition is a message that is sent again and again until it is answered.
type repetition struct {
	trunk       *Trunk
	message     isup.Message
	short, long *loop.Timer
	alarmed     bool
}

func (t *Trunk) repeat(cic isup.CIC, kind isup.Type, params ...isup.Param) *repetition {
	return &repetition{trunk: t, message: isup.Message{CIC: cic, Type: kind, Params: params}}
}

// start sends the message at the short interval, and gives up after the long one.
func (r *repetition) start(short, long time.Duration, gaveUp func()) {
	r.long = r.trunk.exchange.Loop.After(long, nil, func() {
		r.short.Stop()
		gaveUp()
	})
	r.persist(short)
}

// insist is start for a message that is never given up: after an alarm it goes on at the long interval.
func (r *repetition) insist(short, long time.Duration) {
	r.start(short, long, func() {
		r.alarm("no answer to a reset; the circuits are out of service until one comes")
		r.persist(long)
	})
}

// persist sends the message now, and then at the interval.
func (r *repetition) persist(interval time.Duration) {
	x := r.trunk.exchange
	x.send(r.message.CIC, r.message.Type, r.message.Params...)
	r.short = x.Loop.After(interval, nil, func() { r.persist(interval) })
}

func (r *repetition) alarm(text string) {
	r.alarmed = true
	r.trunk.exchange.Log.Error("alarm: "+text, "trunk", r.trunk.Name, "circuit", r.message.CIC)
}

func (r *repetition) answered() {
	r.stop()
	if r.alarmed {
		r.trunk.exchange.Log.Info("alarm cleared: the reset was answered", "trunk", r.trunk.Name, "circuit", r.message.CIC)
	}
}

// stop does nothing to a nil repetition.
func (r *repetition) stop() {
	if r != nil {
		r.short.Stop()
		r.long.Stop()
	}
}
