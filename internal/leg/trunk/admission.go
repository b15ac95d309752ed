package trunk

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/isup"
)

// A heldCall has had its IAM, and may be waiting for COT or INF.
type heldCall struct {
	party  call.Party
	setup  call.Setup
	asking *loop.Timer // while INF is awaited
}

// admit takes the IAM.
func (l *incoming) admit(iam message) {
	t, x := l.trunk, l.trunk.exchange
	for _, code := range [...]isup.Code{isup.ParamCallingPartyNumber, isup.ParamCalledPartyNumber} {
		if value, ok := iam.Get(code); ok && len(value) < numberHeader {
			x.malformed(iam, code.String()+": too short to be a number")
		}
	}
	setup, refusal := t.readIAM(iam)
	l.held = &heldCall{party: t.party(iam.CIC), setup: setup}
	if !l.circuit.screen(&iam) {
		return
	}
	if refusal == 0 && !l.openVoice(setup.Bearer) {
		refusal = call.ResourceUnavailable
	}
	if refusal != 0 {
		l.fail(refusal)
		return
	}
	l.held.setup.Codec, l.held.setup.Carried, l.wantsConnected = l.voice.Codec(), x.pack(iam), setup.WantsConnected
	if !l.dial(iam) {
		return
	}
	l.awaitContinuity(iam)
	if t.RequestCaller && !iam.Has(isup.ParamCallingPartyNumber) {
		l.requestCaller()
	}
	l.begin()
}

// begin hands the call to the model, unless it waits for something still.
func (l *incoming) begin() {
	h := l.held
	if l.check != nil || h.asking != nil {
		return
	}
	l.held, h.setup.Incomplete = nil, l.dialling != nil
	l.line = l.trunk.exchange.Calls.Begin(l, h.party, h.setup, l.voice)
	if l.dialling == nil {
		l.awaitProgress()
	}
}

var (
	callerRequested   = convert.Bits(isup.ParamInformationRequest, 0, 0x01)
	categoryRequested = convert.Bits(isup.ParamInformationRequest, 0, 0x08)

	callerResponse   = convert.Bits(isup.ParamInformation, 0, 0x03)
	categoryIncluded = convert.Bits(isup.ParamInformation, 0, 0x20)
	unsolicited      = convert.Bits(isup.ParamInformation, 0, 0x80)
)

const callerUnavailable, callerIncluded = 1, 3

func (l *incoming) requestCaller() {
	l.circuit.send(isup.INR, param(callerRequested.Code, callerRequested.Mask, 0))
	l.held.asking = l.Loop().After(l.trunk.Timers.T33, l, func() { l.fail(call.TimerExpired) })
}

// informed takes INF. The call goes on even if that has no number.
func (l *incoming) informed(inf message) {
	h := l.held
	if h == nil || h.asking == nil || inf.Flag(unsolicited) && !inf.Has(isup.ParamCallingPartyNumber) {
		return
	}
	h.asking.Stop()
	h.asking, h.setup.Caller = nil, l.trunk.exchange.dialect.Caller(inf, isup.ParamCallingPartyNumber)
	l.begin()
}

// identify answers INR.
func (l *outgoing) identify(inr message) {
	inf := convert.NewMessage(isup.INF, param(isup.ParamInformation, 0, 0))
	if inr.Flag(categoryRequested) {
		inf.SetFlag(categoryIncluded, true)
		inf.Set(convert.Category.Code, []byte{l.category})
	}
	switch {
	case !inr.Flag(callerRequested):
	case l.caller.Digits == "":
		inf.Write(callerResponse, callerUnavailable)
	default:
		inf.Write(callerResponse, callerIncluded)
		inf.Set(isup.ParamCallingPartyNumber, l.trunk.exchange.dialect.LocalCaller(l.caller).Append(nil))
	}
	l.circuit.transmit(inf)
}
