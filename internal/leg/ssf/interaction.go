package ssf

import (
	"slices"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/leg/in"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

const (
	// interactionLimit is Tssf while the caller is being played to or listened to.
	interactionLimit = 5 * time.Minute
	// maxOrders is how many may wait for the resource. More are refused.
	maxOrders = 16
)

// A resource is the specialised resource function, while the caller is connected to it.
type resource struct {
	orders  []*order // the first is being carried out
	playing *script  // a new one for each playing, to tell its end from that of one that was cut off
	timer   *loop.Timer
}

func (r *resource) busy() bool { return r != nil && len(r.orders) > 0 }

// An order is a PlayAnnouncement or, with a collection, a PromptAndCollectUserInformation.
type order struct {
	id         tcap.InvokeID
	script     script
	collection *collection
	report     bool // the end of an announcement
	stay       bool // connected afterwards
}

// connectToResource follows 11.10.
func (s *session) connectToResource() error {
	switch {
	case s.owed == 0 || s.resource != nil || s.caller.left:
		return errWrongState
	case !s.canPlay():
		return inap.Error{Code: inap.TaskRefused, Reason: inap.ReasonUnobtainable}
	}
	s.resource = &resource{}
	return nil
}

// disconnectResource follows 11.13.
func (s *session) disconnectResource() error {
	if s.resource == nil {
		return errWrongState
	}
	s.dropResource()
	return nil
}

// dropResource discards the orders, with no word to the SCP.
func (s *session) dropResource() {
	if s.resource != nil {
		s.interrupt()
		s.at.Listen(nil)
		s.resource = nil
	}
}

// playAnnouncement follows 11.23.
func (s *session) playAnnouncement(id tcap.InvokeID, op *inap.PlayAnnouncement) error {
	o := &order{id: id, report: op.RequestAnnouncementComplete, stay: op.DisconnectFromIPForbidden}
	return s.accept(o, op.Announcement)
}

func (s *session) accept(o *order, a inap.Announcement) (err error) {
	r := s.resource
	switch {
	case r == nil:
		return errWrongState
	case r.find(int(o.id)) >= 0:
		s.reject(o.id, tcap.DuplicateInvokeID)
		return nil
	case len(r.orders) == maxOrders:
		return inap.Error{Code: inap.TaskRefused, Reason: inap.ReasonCongestion}
	}
	if o.script, err = s.script(a, maxPatience); err != nil {
		return err
	}
	if o.script.sounds == nil && o.collection == nil { // it is of a kind that is not heard, such as a display
		return errUnavailable
	}
	if r.orders = append(r.orders, o); len(r.orders) == 1 {
		s.carryOut(o)
	}
	return nil
}

func (r *resource) find(id int) int {
	if r == nil {
		return -1
	}
	return slices.IndexFunc(r.orders, func(o *order) bool { return int(o.id) == id })
}

func (s *session) carryOut(o *order) {
	if o.collection != nil {
		s.listen(o)
	}
	s.play(o)
}

func (s *session) play(o *order) {
	if o.script.sounds == nil {
		s.played(o)
		return
	}
	r, this := s.resource, new(o.script)
	finished := func() {
		if r.playing == this {
			s.interrupt()
			s.played(o)
		}
	}
	r.playing = this
	s.at.Play(this.sounds, func() { s.run(finished) })
	if this.limit > 0 {
		r.timer = s.after(this.limit, finished)
	}
}

// interrupt stops the current order's sounds and its timer.
func (s *session) interrupt() {
	r := s.resource
	r.timer.Stop()
	if r.playing != nil {
		r.playing = nil
		s.at.Hush()
	}
}

func (s *session) played(o *order) {
	if o.collection != nil {
		s.awaitKey(o, o.collection.firstTimeout())
		return
	}
	if o.report {
		report := &inap.SpecializedResourceReport{}
		s.dialogue.InvokeLinked(o.id, in.Code(report.Code()), s.dialogue.Encode(report), 0)
		s.unsent = true
	}
	s.nextOrder(o.stay)
}

// nextOrder leaves the current one. Unless it is to stay, the resource disconnects itself.
func (s *session) nextOrder(stay bool) {
	r := s.resource
	s.interrupt()
	if r.orders[0].collection != nil {
		s.at.Listen(nil)
	}
	switch r.orders = r.orders[1:]; {
	case !stay:
		s.dropResource()
	case r.busy():
		s.carryOut(r.orders[0])
	}
	s.restartTssf()
}

// cancelOrder follows 11.8.2.
func (s *session) cancelOrder(id int) error {
	r := s.resource
	i := r.find(id)
	if i < 0 {
		return inap.Error{Code: inap.CancelFailed, Reason: inap.ReasonUnknownOperation, InvokeID: id}
	}
	s.refuse(r.orders[i].id, inap.Error{Code: inap.Cancelled})
	if i == 0 {
		s.nextOrder(true)
	} else {
		r.orders = slices.Delete(r.orders, i, i+1)
	}
	return nil
}
