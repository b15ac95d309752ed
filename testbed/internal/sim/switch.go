// Package sim has a gateway's neighbours: a telephone switch and SIP phones, which send exactly what
// they are told to, and networks in memory to stand in for sockets.
package sim

import (
	"bytes"
	"context"
	"sync"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// SwitchOptions configure a Switch.
type SwitchOptions struct {
	Variant isup.Variant
	Network mtp3.Network
	Gateway mtp3.PointCode
	// Receive takes each message from the gateway, in order, with the point that it is for.
	Receive func(to mtp3.PointCode, m isup.Message)
	// ReceiveSCCP takes each SCCP message likewise. It may be nil.
	ReceiveSCCP func(mtp3.Message)
}

// A Switch is any number of exchanges behind one M3UA signalling gateway.
type Switch struct {
	SwitchOptions
	link    *m3ua.Link
	stop    context.CancelFunc
	running sync.WaitGroup
}

// StartSwitch serves the gateway's link on a listener.
func StartSwitch(listener sctp.Listener, opts SwitchOptions) *Switch {
	s := &Switch{SwitchOptions: opts}
	s.link = m3ua.NewLink(m3ua.Options{Role: m3ua.SG, Reaches: []mtp3.PointCode{opts.Gateway}, OnMessage: s.receive})
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	s.running.Go(func() { s.link.Serve(ctx, listener) })
	return s
}

func (s *Switch) receive(m mtp3.Message) {
	m.Data = bytes.Clone(m.Data)
	if m.Service == mtp3.ISUP {
		// One that does not decode arrives without its parameters, which no expectation matches.
		message, _ := s.Variant.Decode(m.Data)
		s.Receive(m.DPC, message)
	} else if s.ReceiveSCCP != nil {
		s.ReceiveSCCP(m)
	}
}

// Send sends a message from one of the exchanges.
func (s *Switch) Send(from mtp3.PointCode, m isup.Message) error {
	data, err := s.Variant.Append(nil, m)
	if err != nil {
		return err
	}
	return s.SendBytes(from, data)
}

// SendBytes sends a message that is already encoded, or that is not meant to be valid.
func (s *Switch) SendBytes(from mtp3.PointCode, data []byte) error {
	m := mtp3.Message{OPC: from, DPC: s.Gateway, Service: mtp3.ISUP, Network: s.Network, Data: data}
	if len(data) > 0 {
		m.SLS = data[0] & 15
	}
	return s.link.Send(m)
}

// SendSCCP sends an encoded SCCP message.
func (s *Switch) SendSCCP(from mtp3.PointCode, data []byte) error {
	return s.link.Send(mtp3.Message{OPC: from, DPC: s.Gateway, Service: mtp3.SCCP, Network: s.Network, Data: data})
}

// Close ends the link.
func (s *Switch) Close() {
	s.stop()
	s.running.Wait()
}
