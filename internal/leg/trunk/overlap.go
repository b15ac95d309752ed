package trunk

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

// Overlap says when a number that comes in several messages is complete.
type Overlap struct {
	Length Length
	// Prefixes give the length of the numbers that start with them; the longest counts. They match the
	// digits as they arrive, after a plus if the number is international.
	Prefixes map[string]Length
}

// A Length is the fewest and the most digits in a number.
type Length struct{ Min, Max int }

func (o *Overlap) lengthOf(n isup.Number) Length {
	text := convert.Number(n).String()
	for end := len(text); end > 0; end-- {
		if length, ok := o.Prefixes[text[:end]]; ok {
			return length
		}
	}
	return o.Length
}

// dial takes the IAM's number, and reports false if that ends the call.
func (l *incoming) dial(iam message) bool {
	if l.trunk.Overlap == nil {
		return true
	}
	l.dialling = new(iam)
	return l.analyse()
}

// dialMore takes a SAM.
func (l *incoming) dialMore(sam message) {
	more, err := isup.ParseSubsequentNumber(sam.Value(isup.ParamSubsequentNumber))
	number := l.dialled()
	number.Digits, number.Stop = number.Digits+more.Digits, more.Stop
	if err != nil {
		l.trunk.exchange.malformed(sam, err.Error())
	}
	if err != nil || len(number.Digits) > convert.MaxDigits {
		l.fail(call.InvalidNumber)
		return
	}
	iam := l.dialling
	iam.Set(isup.ParamCalledPartyNumber, number.Append(nil))
	if l.analyse() {
		l.reportDigits(*iam)
	}
}

func (l *incoming) dialled() isup.Number {
	return l.trunk.exchange.dialect.Parse(l.dialling.Value(isup.ParamCalledPartyNumber))
}

// analyse waits for more digits if there may be some. It reports false if it has ended the call.
func (l *incoming) analyse() bool {
	t, number := l.trunk, l.dialled()
	length := t.Overlap.lengthOf(number)
	short := len(number.Digits) < max(1, length.Min)
	switch {
	case short && number.Stop:
		l.fail(call.InvalidNumber)
		return false
	case short:
		l.after(t.Timers.T35, func() { l.fail(call.InvalidNumber) })
	case number.Stop || len(number.Digits) >= length.Max:
		l.stopTimer()
		l.dialling = nil
	default:
		l.after(t.Timers.T10, func() {
			iam := l.dialling
			l.dialling = nil
			l.reportDigits(*iam)
		})
	}
	return true
}

func (l *incoming) reportDigits(iam message) {
	called, portability := l.trunk.readCalled(iam)
	if l.held != nil {
		l.held.setup.Called, l.held.setup.Portability = called, portability
		return
	}
	l.line.Report(call.Digits{Called: called, Complete: l.dialling == nil})
	if l.dialling == nil {
		l.awaitProgress()
	}
}
