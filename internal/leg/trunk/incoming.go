package trunk

import (
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

const (
	// minDigits is the length of the shortest numbers, such as 112.
	minDigits = 3
	// maxDigits is far above any dialled number.
	maxDigits = 64
)

// An incoming leg is a call from the exchange (RFC 3398, 8).
type incoming struct {
	leg
	dialled *isup.Number // while more digits may come
}

// accept begins a call on an idle circuit.
func (c *circuit) accept(iam isup.Message) {
	t, x := c.trunk, c.trunk.exchange
	l := &incoming{leg: leg{trunk: t, circuit: c}}
	c.occupy(l)
	x.Loop.Blame(l)

	called, setup, refusal := x.readIAM(iam)
	if refusal == 0 && l.openVoice(setup.Bearer) != nil {
		refusal = call.ResourceUnavailable
	}
	if refusal == 0 && !t.Overlap && called.Digits == "" {
		refusal = call.InvalidNumber
	}
	if refusal != 0 {
		l.clear(refusal.Here())
		x.Calls.Refused(t.party(c.cic), setup, refusal.Here())
		return
	}
	setup.Codec, setup.Incomplete = l.voice.Codec(), !l.dial(called)
	l.line = x.Calls.Begin(l, t.party(c.cic), setup, l.voice)
}

// dial takes the number as far as it is known, and reports whether that is all of it.
func (l *incoming) dial(number isup.Number) bool {
	t := l.trunk
	if !t.Overlap || number.Stop || len(number.Digits) >= min(t.MaxDigits, maxDigits) {
		l.addressComplete()
		return true
	}
	l.dialled = &number
	if len(number.Digits) < minDigits {
		l.after(t.Timers.T35, func() { l.fail(call.InvalidNumber) })
	} else {
		l.after(t.Timers.T10, func() {
			l.addressComplete()
			l.reportDigits(number, true)
		})
	}
	return false
}

func (l *incoming) addressComplete() {
	l.dialled = nil
	l.after(l.trunk.Timers.T11, func() { l.sendACM(isup.StatusNoIndication, false) })
}

func (l *incoming) reportDigits(number isup.Number, complete bool) {
	l.line.Report(call.Digits{Called: convert.Number(l.trunk.exchange.Plan.Globalize(number)), Complete: complete})
}

func (l *incoming) after(d time.Duration, expired func()) {
	l.timer.Stop()
	l.timer = l.Loop().After(d, l, expired)
}

func (l *incoming) receive(m isup.Message) {
	switch {
	case m.Type == isup.SAM && l.dialled != nil:
		value, _ := m.Get(isup.ParamSubsequentNumber)
		more, err := isup.ParseSubsequentNumber(value)
		if err != nil {
			l.trunk.exchange.malformed(m, err.Error())
			l.fail(call.InvalidNumber)
			return
		}
		number := *l.dialled
		number.Digits, number.Stop = number.Digits+more.Digits, more.Stop
		l.reportDigits(number, l.dial(number))
	case l.progress == addressing && (m.Type == isup.ACM || m.Type == isup.ANM || m.Type == isup.CON):
		l.circuit.reset() // the exchange takes the call to be ours
	}
}

func (l *incoming) lose()         { l.released(call.TemporaryFailure.Here()) }
func (l *incoming) seizing() bool { return false }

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
		if l.progress == addressing {
			l.sendACM(isup.StatusNoIndication, true)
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
		event = isup.EventForwardedUnconditional
	}
	if l.progress == addressing {
		l.sendACM(isup.StatusNoIndication, inBand)
		if !e.Forwarded {
			return
		}
	}
	l.sendCPG(event)
}

// alert gives the caller a ringing tone, as the last exchange of a call must.
func (l *incoming) alert(e call.Alerting) {
	if e.Voice != nil {
		l.voice.Hear(e.Voice)
	}
	if !e.Tone {
		l.voice.Ring()
	}
	if l.progress == addressing {
		l.sendACM(isup.StatusSubscriberFree, e.Tone)
	} else {
		l.sendCPG(isup.EventAlerting)
	}
}

func (l *incoming) answer(e call.Answer) {
	l.voice.Hear(e.Voice)
	l.stopTimer()
	switch {
	case l.progress == answered:
	case l.progress == addressing && l.trunk.exchange.Variant == isup.ITU:
		l.circuit.send(isup.CON, backwardCall(isup.StatusNoIndication))
	case l.progress == addressing: // ANSI has no CON
		l.circuit.send(isup.ANM, backwardCall(isup.StatusNoIndication))
	default:
		l.circuit.send(isup.ANM)
	}
	l.progress = answered
}

func (l *incoming) sendACM(status isup.CalledStatus, inBand bool) {
	l.stopTimer()
	l.progress = proceeding
	if inBand {
		l.circuit.send(isup.ACM, backwardCall(status), inBandAvailable)
	} else {
		l.circuit.send(isup.ACM, backwardCall(status))
	}
}

func (l *incoming) sendCPG(event isup.Event) {
	if l.progress == proceeding {
		l.circuit.send(isup.CPG, isup.Param{Code: isup.ParamEventInformation, Value: event.Append(nil)})
	}
}
