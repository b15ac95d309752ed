package trunk

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

// passes reports whether a message is one between the parties, which suits the call's state.
func (l *leg) passes(m message) bool {
	switch m.Type {
	case isup.APM, isup.PRI, isup.IDR, isup.IRS, isup.CRG, isup.PAM:
		return true
	case isup.USR, isup.FAC, isup.FAR, isup.FAA, isup.FRJ, isup.LOP, isup.NRM, isup.FOT, isup.CPG:
		return l.settled()
	default:
		return false
	}
}

func (x *Exchange) isHold(m message) bool {
	return m.Is(isup.CPG, isup.FAC) && x.dialect.Notifies(m, convert.RemoteHold, convert.RemoteRetrieval)
}

// receiveMidCall takes the messages that mean the same in both directions, and discards the rest.
func (l *leg) receiveMidCall(m message) {
	switch x := l.trunk.exchange; {
	case l.line == nil:
	case m.Is(isup.SUS, isup.RES) && l.progress == answered:
		l.suspended(m)
	case !l.passes(m):
	case x.isHold(m):
		l.line.Report(call.Hold{Retrieved: x.dialect.Notifies(m, convert.RemoteRetrieval), Carried: x.pack(m)})
	default:
		l.line.Report(call.Info{Carried: x.pack(m)})
	}
}

// suspended takes SUS and RES. An answered call has a timer only while it is suspended, and a repeated
// SUS does not prolong that.
func (l *leg) suspended(m message) {
	e := convert.Suspend(m, l.trunk.exchange.pack(m))
	expired := func() { l.fail(call.TimerExpired) }
	switch {
	case e.Resumed != (l.timer != nil):
		return
	case e.Resumed:
		l.stopTimer()
	case e.ByNetwork:
		l.after(l.trunk.Timers.T6, expired)
	default:
		l.after(l.trunk.Timers.T2, expired)
	}
	l.line.Save()
	l.line.Report(e)
}

func (l *leg) handleMidCall(e call.Event) {
	switch e := e.(type) {
	case call.Media:
		l.voice.Hear(e.Voice)
	case call.Listen:
		l.voice.OnKey(l.line.Keys(e))
	case call.Digit:
		l.voice.Press(e.Key, e.Signalled)
	case call.Suspend:
		l.suspend(e)
	case call.Hold:
		l.hold(e)
	case call.Info:
		l.inform(e)
	}
}

func (l *leg) suspend(e call.Suspend) {
	if l.progress != answered {
		return
	}
	m := l.trunk.exchange.draft(e.Carried, convert.SuspendType(e), param(convert.ByNetwork.Code, 0))
	m.SetFlag(convert.ByNetwork, e.ByNetwork)
	l.circuit.transmit(m)
}

func (l *leg) hold(e call.Hold) {
	if !l.settled() {
		return
	}
	x := l.trunk.exchange
	m, ok := x.unpack(e.Carried)
	if !ok || !x.isHold(m) {
		m = x.draft(e.Carried, isup.CPG, eventParam(isup.EventProgress))
	}
	x.dialect.Notify(&m, convert.HoldNotification(e))
	l.circuit.transmit(m)
}

func (l *leg) inform(e call.Info) {
	x := l.trunk.exchange
	if m, ok := x.unpack(e.Carried); ok && m.Type != isup.USR && l.passes(m) {
		l.circuit.transmit(m)
	} else if m := x.draft(e.Carried, isup.USR); l.passes(m) && m.Has(isup.ParamUserToUserInformation) {
		l.circuit.transmit(m)
	}
}
