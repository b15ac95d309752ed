package trunk

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

// An incoming leg is a call from the exchange (RFC 3398, 8).
type incoming struct {
	leg
	dialling       *message // the IAM with the digits so far, while more may come
	wantsConnected bool
}

func (l *incoming) receive(m message) {
	switch {
	case m.Type == isup.IAM:
		l.admit(m)
	case m.Type == isup.SAM && l.dialling != nil:
		l.dialMore(m)
	case m.Type == isup.COT && l.check != nil:
		l.continuityChecked(m)
	case m.Type == isup.INF:
		l.informed(m)
	case !l.settled() && m.Is(isup.ACM, isup.CPG, isup.ANM, isup.CON, isup.INR, isup.SUS, isup.RES):
		l.circuit.reset() // the exchange has another call in mind
	default:
		l.receiveMidCall(m)
	}
}

func (l *incoming) lose()         { l.end(call.TemporaryFailure) }
func (l *incoming) seizing() bool { return false }

// awaitProgress sends ACM for a called side that is slow.
func (l *incoming) awaitProgress() {
	if !l.settled() {
		l.after(l.trunk.Timers.T11, func() { l.sendProgress(l.draftProgress(call.Carried{}, isup.EventProgress, false)) })
	}
}

// Handle implements call.Leg.
func (l *incoming) Handle(e call.Event) {
	if l.circuit == nil {
		return
	}
	switch e := e.(type) {
	case call.Progress:
		l.proceed(e)
	case call.Alerting:
		l.alert(e)
	case call.Answer:
		l.answer(e)
	case call.Play:
		if !l.settled() {
			l.sendProgress(l.draftProgress(call.Carried{}, isup.EventInBand, true))
		}
		l.voice.Announce(e.Sounds, e.Done)
	default:
		l.handle(e)
	}
}

func (l *incoming) proceed(e call.Progress) {
	inBand, event := e.Voice != nil, isup.EventProgress
	if inBand {
		l.voice.Hear(e.Voice)
		event = isup.EventInBand
	}
	if e.Forwarded {
		event, _ = convert.ForwardingEvent(e.To)
	}
	m := l.draftProgress(e.Carried, event, inBand)
	if e.Forwarded && m.Type == isup.ACM && !m.Foreign() {
		// An ACM has no event, which is all that an older exchange would understand.
		l.sendProgress(l.draftProgress(call.Carried{}, event, inBand))
		m = l.draftProgress(e.Carried, event, inBand)
	}
	if e.Forwarded {
		l.trunk.exchange.dialect.SetForwarding(&m, e.To)
	}
	l.sendProgress(m)
}

// alert gives the caller a ringing tone, as the last exchange of a call must.
func (l *incoming) alert(e call.Alerting) {
	if e.Voice != nil {
		l.voice.Hear(e.Voice)
	}
	if !e.Tone {
		l.voice.Ring()
	}
	m := l.draftProgress(e.Carried, isup.EventAlerting, e.Tone)
	writeAlerting(&m)
	l.sendProgress(m)
}

// draftProgress starts the ACM, or after that a CPG.
func (l *incoming) draftProgress(carried call.Carried, event isup.Event, inBand bool) message {
	t, indicators := isup.ACM, backwardCall
	if l.settled() {
		t, indicators = isup.CPG, eventParam(event)
	}
	m := l.trunk.exchange.draft(carried, t, indicators)
	if !m.Foreign() {
		m.SetFlag(convert.InBandAvailable, inBand)
	}
	return m
}

func (l *incoming) sendProgress(m message) {
	if l.progress == answered {
		return
	}
	l.stopAddressing()
	l.progress = proceeding
	l.circuit.transmit(m)
}

func (l *incoming) answer(e call.Answer) {
	if l.voice.Hear(e.Voice); l.progress == answered {
		return
	}
	var m message
	switch x := l.trunk.exchange; {
	case l.settled():
		m = x.draft(e.Carried, isup.ANM)
	case x.Variant == isup.ITU:
		m = x.draft(e.Carried, isup.CON, backwardCall)
	default: // ANSI has no CON
		m = x.draft(e.Carried, isup.ANM, backwardCall)
	}
	if l.wantsConnected {
		l.trunk.exchange.writeConnected(&m, e.Connected)
	}
	l.stopAddressing()
	l.progress = answered
	l.circuit.transmit(m)
}

// stopAddressing comes before a backward message, after which the exchange sends no more digits.
func (l *incoming) stopAddressing() {
	if iam := l.dialling; iam != nil {
		l.dialling = nil
		l.reportDigits(*iam)
	}
	l.stopTimer()
}
