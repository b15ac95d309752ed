package ssf

import (
	"encoding/binary"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
)

var media = map[call.Bearer]isup.Medium{call.Speech: isup.MediumSpeech, call.Audio: isup.MediumAudio, call.Data: isup.MediumUnrestricted64k}

// initialDP describes a call to the SCP.
func (s *SCP) initialDP(d call.Detection) *inap.InitialDP {
	op := &inap.InitialDP{
		ServiceKey: s.opts.ServiceKey,
		Event:      inap.AnalysedInformation,
		Called:     s.local(d.Setup.Called),
		Calling:    s.opts.Plan.Localize(convert.ISUPCaller(d.Setup.Caller)),
		Category:   isup.CategoryOrdinary,
		Bearer:     inap.NewBearer(media[d.Setup.Bearer]),
	}
	op.OriginalCalled, op.Redirecting, op.Redirection = s.redirection(d.Setup.Redirection)
	if s.opts.Protocol.IsCAP() {
		// This is the one originating trigger that every version has. Our calls are like those that
		// reach a mobile switch on a trunk, which have no IMSI and no location.
		op.Event = inap.CollectedInfo
		op.CallReference = binary.BigEndian.AppendUint64(nil, uint64(d.ID()))
		op.MSC = convert.ISUPNumber(call.Number{Digits: s.opts.Local.Title.Digits, Nature: call.International})
		op.Extra = []inap.Extra{timeAndTimezone(time.Now())}
	}
	return op
}

// timeAndTimezone gives the time in UTC, as decimal digits with the low half of each octet first.
func timeAndTimezone(now time.Time) inap.Extra {
	const noOffset = "00"
	digits := now.UTC().Format("20060102150405") + noOffset
	var value []byte
	for i := 0; i < len(digits); i += 2 {
		value = append(value, (digits[i+1]-'0')<<4|(digits[i]-'0'))
	}
	tag := ber.Context(57)
	return inap.Extra{Tag: tag, Raw: ber.Append(nil, tag, value)}
}

// local writes a number as the SCP's network has it.
func (s *SCP) local(n call.Number) isup.Number { return s.opts.Plan.Localize(convert.ISUPNumber(n)) }

// redirection is the reverse of convert.Redirection.
func (s *SCP) redirection(r *call.Redirection) (original, last isup.Number, indicators inap.Redirection) {
	if r == nil {
		return original, last, indicators
	}
	number := func(d call.Diversion) isup.Number {
		return s.opts.Plan.Localize(convert.ISUPCaller(call.Caller{Number: d.Number, Withheld: d.Withheld}))
	}
	const diverted, maxCounter = 3, 5
	return number(r.Original), number(r.Last), inap.Redirection{
		Indicator: diverted, Counter: min(r.Count, maxCounter),
		OriginalReason: uint8(r.Original.Reason), Reason: uint8(r.Last.Reason),
	}
}
