package demo

import (
	"cmp"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// routingNumbers is how those of serve.yaml begin.
const routingNumbers = "15149609"

// A dialogue is a call in the switch that the gateway steers.
type dialogue struct {
	party
	attempt
	exchange *exchange
	ssp      *sim.Transaction
	armed    map[inap.EventType]inap.BCSMEvent
	tried    bool // a called party has been
}

func (x *exchange) trigger(key int, a attempt) {
	d := &dialogue{
		party: party{parties: x.parties}, attempt: a, exchange: x,
		ssp: x.nodes.SSP(switchCode, inap.CS1), armed: map[inap.EventType]inap.BCSMEvent{},
	}
	x.dialogues[d.ssp.ID] = d
	d.ask(tcap.Begin, &inap.InitialDP{
		ServiceKey: key, Event: inap.AnalysedInformation, Called: calledNumber(a.called), Calling: sim.National(a.caller),
	})
}

// send drops a message while the link is down, as the exchange does.
func (d *dialogue) send(kind tcap.MessageType, operations ...inap.Operation) {
	if !d.ssp.Ended {
		_ = d.ssp.Invoke(kind, operations...)
	}
}

func (d *dialogue) ask(kind tcap.MessageType, op inap.Operation) {
	d.send(kind, op)
	d.plan(lastWait, func() { d.end() })
}

func (d *dialogue) end(operations ...inap.Operation) {
	d.send(tcap.End, operations...)
	d.stop()
	delete(d.exchange.dialogues, d.ssp.ID)
}

func (x *exchange) instructed(m sim.TCAP) {
	d := x.dialogues[m.DTID]
	if d == nil {
		return
	}
	d.ssp.Learn(m)
	for _, c := range m.Components {
		d.obey(c)
	}
	if d.ssp.Ended {
		d.end()
	}
}

func (d *dialogue) obey(c tcap.Component) {
	switch op := sim.OperationOf(d.ssp.Protocol, c).(type) {
	case *inap.RequestReportBCSMEvent:
		for _, e := range op.Events {
			if e.Type != inap.ODisconnect || e.Leg == inap.CallingLeg { // it is the caller who hangs up
				d.armed[e.Type] = e
			}
		}
	case *inap.Connect:
		d.connect(op.Destinations[0].Digits)
	case *inap.Continue:
		if d.tried {
			d.end()
		} else {
			d.connect(d.called)
		}
	case *inap.ReleaseCall:
		d.end()
	case *inap.ActivityTest:
		_ = d.ssp.Send(tcap.Continue, tcap.Component{Type: tcap.Result, ID: c.ID})
	}
}

func (d *dialogue) connect(number string) {
	d.tried = true
	switch f := fateOf(number); {
	case strings.HasPrefix(number, routingNumbers):
		d.called = number
		d.exchange.dial(d.attempt)
		d.end()
	case f == busy:
		d.reportAfter(300*time.Millisecond, inap.EventReportBCSM{Type: inap.OCalledPartyBusy, Leg: inap.CalledLeg, Cause: isup.Cause{Value: f}})
	case f == unallocated:
		d.reportAfter(300*time.Millisecond, inap.EventReportBCSM{Type: inap.RouteSelectFailure, Leg: inap.CalledLeg, Cause: isup.Cause{Value: f}})
	case f == ringsOn:
		d.reportAfter(cmp.Or(d.armed[inap.ONoAnswer].Timer, ringOut), inap.EventReportBCSM{Type: inap.ONoAnswer, Leg: inap.CalledLeg})
	default:
		d.plan(ringTime(), d.answer)
	}
}

func (d *dialogue) answer() {
	if e, armed := d.armed[inap.OAnswer]; armed && e.Mode != inap.Transparent {
		d.send(tcap.Continue, &inap.EventReportBCSM{Type: inap.OAnswer, Leg: inap.CalledLeg, Notification: true})
	}
	d.reportAfter(talkTime(), inap.EventReportBCSM{Type: inap.ODisconnect, Leg: inap.CallingLeg, Cause: isup.Cause{Value: normalClearing}})
}

// reportAfter plans an event that ends the call, unless the gateway has asked to decide.
func (d *dialogue) reportAfter(wait time.Duration, report inap.EventReportBCSM) {
	d.plan(wait, func() {
		switch e, armed := d.armed[report.Type]; {
		case !armed || e.Mode == inap.Transparent:
			d.end()
		case e.Mode == inap.NotifyAndContinue:
			report.Notification = true
			d.end(&report)
		default:
			clear(d.armed)
			d.ask(tcap.Continue, &report)
		}
	})
}
