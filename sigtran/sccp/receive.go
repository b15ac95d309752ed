package sccp

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// An arrival is a message with the parts of its routing label that an answer needs.
type arrival struct {
	Message
	opc mtp3.PointCode
	sls uint8
}

type failure struct {
	arrival
	err error
}

// Receive takes a message from MTP, and does not keep its data.
//
// A message that is routed on a global title is ours if the title is ours, or if its SSN is ours
// and no translation sends it elsewhere. A translation that would only hand it back to where it
// came from does not count: a UDT has no hop counter to end such a loop.
func (r *Router) Receive(transfer mtp3.Message) {
	if r.closed.Load() {
		return
	}
	if transfer.Service != mtp3.SCCP || transfer.DPC != r.opts.PointCode {
		r.complain(fmt.Errorf("%v message for point code %d reached the SCCP of %d", transfer.Service, transfer.DPC, r.opts.PointCode))
		return
	}
	m, err := r.opts.Decode(transfer.Data)
	if err != nil {
		if errors.Is(err, ErrConnectionOriented) {
			r.refuseConnection(transfer)
		}
		r.complain(err)
		return
	}
	a := arrival{m, transfer.OPC, transfer.SLS}
	if err := r.dispatch(a); err != nil {
		r.bounce(a, fmt.Errorf("SCCP %v from %v to %v: %w", m.Type, m.Calling, m.Called, err))
	}
}

func (r *Router) dispatch(a arrival) error {
	if !a.Called.RouteOnTitle {
		return r.accept(a)
	}
	t, cause := translate(r.opts.Translations, a.Called.Title)
	switch {
	case t != nil && t.PointCode == r.opts.PointCode:
		if t.SSN != 0 {
			a.Called.SSN = t.SSN
		}
		return r.accept(a)
	case a.Called.Title.is(r.opts.Title):
		if a.Called.SSN == 0 && len(r.opts.Subsystems) == 1 {
			a.Called.SSN = r.opts.Subsystems[0]
		}
		return r.accept(a)
	case t != nil && (t.PointCode != a.opc || t.RouteOnSSN):
		return r.relay(a, t)
	case r.serves(a.Called.SSN):
		return r.accept(a)
	case a.Called.Title.Form != FormNone && len(r.opts.Translations) == 0:
		return NoTranslationForAddress // we know one title, our own, and this is not it
	default:
		return cause
	}
}

func (r *Router) relay(a arrival, t *Translation) error {
	if a.Type.extended() {
		if a.Hops <= 1 {
			return HopCounterViolation
		}
		a.Hops--
	}
	a.Called, a.Calling = t.apply(a.Called), a.Calling.orAt(a.opc)
	if r.isProhibited(t.PointCode, a.Called) {
		return SubsystemFailure
	}
	return r.transmit(&a.Message, t.PointCode, a.sls)
}

// accept takes a message whose journey ends at our point code.
func (r *Router) accept(a arrival) error {
	if !r.serves(a.Called.SSN) {
		if a.Called.SSN != 0 && !a.Type.IsReturn() {
			r.announce(subsystemProhibited, subsystem{r.opts.PointCode, a.Called.SSN}, a.opc)
		}
		return UnequippedUser
	}
	if a.isPart() {
		whole := false
		r.reassemble(func(now time.Time) { a.Message, whole = r.reassembler.Add(now, a.opc, a.Message) })
		if !whole {
			return nil
		}
	}
	switch {
	case a.Called.SSN != managementSSN:
		r.deliver(&a)
	case !a.Type.IsReturn():
		r.manage(a.Data, a.opc)
	}
	return nil
}

func (r *Router) deliver(a *arrival) {
	u := Unitdata{
		Called: a.Called, Calling: a.Calling.orAt(a.opc), Data: slices.Clone(a.Data),
		Via: a.opc, SLS: a.sls, ReturnOnError: a.ReturnOnError,
	}
	if a.Type.IsReturn() {
		u.Called, u.Calling = u.Calling, u.Called
		if r.opts.Returned != nil && (!a.Segmented || a.Segment.First) {
			r.opts.Returned(u, a.Cause)
		}
		return
	}
	// A subsystem that speaks is back in service, even if its SSA was lost, and it awaits an answer.
	if !u.Calling.RouteOnTitle {
		r.allow(subsystem{u.Calling.PointCode, u.Calling.SSN})
	}
	if r.opts.Deliver != nil {
		r.opts.Deliver(u)
	}
}

// reassemble runs a step of the reassembler under the lock, and then reports what that gave up.
func (r *Router) reassemble(step func(now time.Time)) {
	r.mu.Lock()
	if !r.closed.Load() {
		step(time.Now())
	}
	if oldest := r.reassembler.oldest(); oldest != nil && r.expiry == nil {
		r.expiry = time.AfterFunc(time.Until(oldest.deadline), r.expire)
	}
	failures := r.failures
	r.failures = nil
	r.mu.Unlock()
	for _, f := range failures {
		r.bounce(f.arrival, f.err)
	}
}

func (r *Router) expire() {
	r.reassemble(func(now time.Time) {
		r.expiry = nil
		r.reassembler.expire(now)
	})
}

// bounce reports a message that cannot be delivered, and returns it if it asks for that. A return
// never does.
func (r *Router) bounce(a arrival, why error) {
	r.complain(why)
	if !a.ReturnOnError {
		return
	}
	m := a.Message
	m.Type, m.Cause, m.Hops = m.Type.returned(), causeOf(why), maxHops
	m.Called, m.Calling = m.Calling, m.Called
	if dpc, err := r.route(&m, a.opc); err == nil {
		_ = r.transmit(&m, dpc, a.sls) // there is nobody left to tell
	}
}

// refuseConnection answers the two connection-oriented messages that a peer would otherwise repeat
// or wait on. Each side's reference for a connection takes three octets.
func (r *Router) refuseConnection(transfer mtp3.Message) {
	const qualityUnavailable, noOptionalPart = 0x06, 0 // the refusal cause that is not transient
	in := cursor{rest: transfer.Data}
	var answer []byte
	switch MessageType(in.octet()) {
	case connectionRequest:
		answer = slices.Concat([]byte{byte(connectionRefused)}, in.take(3), []byte{qualityUnavailable, noOptionalPart})
	case released:
		ours, theirs := in.take(3), in.take(3)
		answer = slices.Concat([]byte{byte(releaseComplete)}, theirs, ours)
	}
	if answer != nil && !in.short {
		_ = r.transfer(answer, transfer.OPC, transfer.SLS) // the peer's timer covers a loss
	}
}
