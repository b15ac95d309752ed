package load

import (
	"slices"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// An ssp is a switch that asks the gateway's first trigger about its calls.
type ssp struct {
	*generator
	config.Subsystem
	codec      sccp.Codec
	point      mtp3.PointCode
	serviceKey int
	called     isup.Number
	hosted     bool // the service is the gateway's own, and not a peer that we play
	buffer     []byte
}

func (g *generator) openSSP() error {
	in, links := g.cfg.IN, g.exchange.links
	i := slices.IndexFunc(links, func(l *link) bool { return len(l.Reaches) > 0 })
	if len(in.Triggers) == 0 || i < 0 {
		return nil
	}
	trigger := in.Triggers[0]
	g.ssp = &ssp{
		generator: g, Subsystem: in.Subsystems[0], codec: sccp.Codec{Format: g.cfg.SS7.Format}, point: links[i].Reaches[0],
		serviceKey: trigger.ServiceKey, called: isupNumber(g.numberWith(trigger.Prefix)),
		hosted: slices.ContainsFunc(g.cfg.Services, func(s config.Service) bool { return s.Name == trigger.To }),
	}
	if g.cfg.SS7.Variant == isup.ANSI {
		g.ssp.codec.Variant = sccp.ANSI
	}
	return nil
}

// A dialogue has its call's serial as its transaction ID.
type dialogue struct {
	*ssp
	call    *call
	peer    tcap.TransactionID // zero until the gateway has given it
	invoked tcap.InvokeID
	armed   []inap.EventType
}

func (s *ssp) trigger(c *call) {
	d := &dialogue{ssp: s, call: c}
	c.caller = d
	initial := &inap.InitialDP{
		ServiceKey: s.serviceKey, Event: inap.AnalysedInformation, Called: s.called, Calling: c.callingNumber(), Category: c.category(),
	}
	if !d.send(tcap.Begin, d.invoke(initial)...) {
		c.notSent("link down or full")
	}
}

func (d *dialogue) invoke(op inap.Operation) []tcap.Component {
	d.invoked++
	c, _ := sim.Invocation(d.Protocol, d.invoked, op) // ours always encode
	return []tcap.Component{c}
}

func (d *dialogue) send(kind tcap.MessageType, components ...tcap.Component) bool {
	m := tcap.Message{Type: kind, DTID: d.peer, Components: components}
	if kind != tcap.End {
		m.OTID = tcap.TransactionID{Value: uint32(d.call.serial), Size: 4}
	}
	if kind == tcap.Begin {
		m.Dialogue = tcap.DialoguePortion{PDU: tcap.AARQ, Context: d.Protocol.Context()}
	}
	at := func(pc mtp3.PointCode) sccp.Address {
		return sccp.Address{PointCode: pc, HasPointCode: true, SSN: d.SSN}
	}
	d.buffer = m.Append(d.buffer[:0])
	data, err := d.codec.Append(nil, sccp.Message{Type: sccp.UDT, Class: 1, Called: at(d.cfg.SS7.PointCode), Calling: at(d.point), Data: d.buffer})
	return err == nil && d.exchange.transfer(d.point, mtp3.SCCP, uint8(d.call.serial), data)
}

func (s *ssp) receive(data []byte) {
	unit, err := s.codec.Decode(data)
	if err != nil {
		return
	}
	m, err := tcap.Decode(unit.Data)
	if c := s.calls[serial(m.DTID.Value)]; c != nil && err == nil && m.Type != tcap.Begin {
		if d, ok := c.caller.(*dialogue); ok {
			d.receive(m)
		}
	}
}

func (d *dialogue) receive(m tcap.Message) {
	c, open := d.call, m.Type == tcap.Continue
	c.heard, d.peer = true, m.OTID
	for _, component := range m.Components {
		switch op := sim.OperationOf(d.Protocol, component).(type) {
		case *inap.RequestReportBCSMEvent:
			for _, e := range op.Events {
				d.armed = append(d.armed, e.Type)
			}
		case *inap.Connect:
			d.connect(open)
		case *inap.Continue:
			if d.hosted {
				d.connect(open)
			} else { // our server would have named another number
				d.release(reason{text: "Continue"}, false)
			}
		case *inap.ReleaseCall:
			d.release(reason{"ReleaseCall, cause", int(op.Cause.Value)}, op.Cause.Value == userBusy)
		case *inap.CallGap:
			d.totals.gaps++
		case *inap.ActivityTest:
			d.send(tcap.Continue, tcap.Component{Type: tcap.Result, ID: component.ID})
		}
	}
	switch {
	case !open && c.phase == settingUp:
		c.released(reason{text: "TCAP " + m.Type.String()}, false)
		c.callerLeft()
	case !open:
		c.callerLeft()
	case c.phase == clearing:
		d.hangUp()
	}
}

// connect holds the call only if the gateway has stayed to follow it.
func (d *dialogue) connect(open bool) {
	if d.call.connected() && open && slices.Contains(d.armed, inap.OAnswer) {
		d.send(tcap.Continue, d.invoke(&inap.EventReportBCSM{Type: inap.OAnswer, Leg: inap.CalledLeg, Notification: true})...)
	}
}

func (d *dialogue) release(why reason, meansBusy bool) {
	d.call.released(why, meansBusy)
	d.call.beginClearing()
}

// hangUp waits for the gateway's first message, without which there is nowhere to send an End.
func (d *dialogue) hangUp() {
	if d.peer.Size == 0 {
		return
	}
	var report []tcap.Component
	if slices.Contains(d.armed, inap.ODisconnect) && d.call.failure.class == "" {
		report = d.invoke(&inap.EventReportBCSM{Type: inap.ODisconnect, Leg: inap.CallingLeg, Notification: true, Cause: isup.Cause{Value: normalClearing}})
	}
	d.send(tcap.End, report...)
	d.call.callerLeft()
}

func (d *dialogue) forget() {}
