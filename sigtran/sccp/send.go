package sccp

import (
	"errors"
	"fmt"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// maxSignallingField is what a narrowband link carries, routing label included. We keep to it on
// any link, since one may lie further along the way.
const maxSignallingField = 272

// Send sends data in protocol class 1: as a UDT if that fits a narrowband link, or else as up to
// 16 XUDT segments. It never blocks, and does not keep u.Data. Its errors wrap a [ReturnCause].
//
// The data goes to Called's point code; failing that, where its title translates to; failing that,
// to Via. That is always through MTP, even if the point code is ours.
//
// A Calling address that routes on SSN is made one that the peer can answer. If Called routes on
// a title it is routed on our title, or else on its own; otherwise it gets our point code.
func (r *Router) Send(u Unitdata) error {
	m := Message{
		Type: UDT, Class: 1, ReturnOnError: u.ReturnOnError,
		Called: u.Called, Calling: r.answerable(u.Calling, u.Called), Data: u.Data,
	}
	if err := r.originate(&m, u.Via, u.SLS); err != nil {
		return fmt.Errorf("SCCP to %v: %w", u.Called, err)
	}
	return nil
}

func (r *Router) answerable(calling, called Address) Address {
	title := r.opts.Title
	if title.Form == FormNone {
		title = calling.Title
	}
	if called.RouteOnTitle && !calling.RouteOnTitle && title.Form != FormNone {
		return Address{SSN: calling.SSN, Title: title, RouteOnTitle: true}
	}
	return calling.orAt(r.opts.PointCode)
}

func (r *Router) originate(m *Message, via mtp3.PointCode, sls uint8) error {
	dpc, err := r.route(m, via)
	if err != nil {
		return err
	}
	if r.isProhibited(dpc, m.Called) {
		return SubsystemFailure
	}
	room, err := r.room(*m)
	if err != nil {
		return err
	}
	if len(m.Data) > room {
		return r.sendSegments(*m, dpc, sls)
	}
	return r.transmit(m, dpc, sls)
}

// route finds the next point code for a message of ours, and translates its called address.
func (r *Router) route(m *Message, via mtp3.PointCode) (mtp3.PointCode, error) {
	if m.Called.HasPointCode {
		return m.Called.PointCode, nil
	}
	t, cause := translate(r.opts.Translations, m.Called.Title)
	switch {
	case t != nil && m.Called.RouteOnTitle:
		m.Called = t.apply(m.Called)
		return t.PointCode, nil
	case via != 0:
		return via, nil
	default:
		return 0, cause
	}
}

// room says how much data a message with these addresses and parameters can hold.
func (r *Router) room(m Message) (int, error) {
	var scratch [96]byte
	m.Data = nil
	empty, err := r.opts.Append(scratch[:0], m)
	if err != nil {
		return 0, fmt.Errorf("%w: %w", LocalError, err)
	}
	label := (2*int(r.opts.format()) + 4 + 7) / 8
	room := min(maxSignallingField-label-len(empty), maxShort)
	if m.Segmented {
		// The pointer to the optional part, the seventh octet, has to reach over the data.
		room = min(room, maxShort-int(empty[6]))
	}
	return room, nil
}

// sendSegments cuts the data evenly, so that the first segment is the longest, from which the peer
// sizes its buffer. Only the first asks to be returned: it says whose data this was.
func (r *Router) sendSegments(m Message, dpc mtp3.PointCode, sls uint8) error {
	m.Type, m.Hops, m.Segmented = XUDT, maxHops, true
	m.Segment = Segment{First: true, Class: m.Class, Reference: r.reference.Add(1)}
	room, err := r.room(m)
	if err != nil {
		return err
	}
	data := m.Data
	if room <= 0 || len(data) > maxSegments*room {
		return fmt.Errorf("%w: %d octets of data, and %d segments hold %d", SegmentationFailure, len(data), maxSegments, maxSegments*max(room, 0))
	}
	for count := (len(data) + room - 1) / room; count > 0; count-- {
		size := (len(data) + count - 1) / count
		m.Data, data = data[:size], data[size:]
		m.Segment.Remaining = uint8(count - 1)
		if err := r.transmit(&m, dpc, sls); err != nil {
			return err
		}
		m.Segment.First, m.ReturnOnError = false, false
	}
	return nil
}

func (r *Router) transmit(m *Message, dpc mtp3.PointCode, sls uint8) error {
	const usualOverhead = 48
	b, err := r.opts.Append(make([]byte, 0, usualOverhead+len(m.Data)), *m)
	if err != nil {
		return fmt.Errorf("%w: %w", LocalError, err)
	}
	return r.transfer(b, dpc, sls)
}

func (r *Router) transfer(b []byte, dpc mtp3.PointCode, sls uint8) error {
	if r.closed.Load() {
		return fmt.Errorf("%w: the router is closed", SCCPFailure)
	}
	err := r.opts.Send(mtp3.Message{OPC: r.opts.PointCode, DPC: dpc, Service: mtp3.SCCP, Network: r.opts.Network, SLS: sls, Data: b})
	if err != nil {
		return fmt.Errorf("%w: %w", MTPFailure, err)
	}
	return nil
}

func causeOf(err error) ReturnCause {
	if cause, ok := errors.AsType[ReturnCause](err); ok {
		return cause
	}
	return Unqualified
}
