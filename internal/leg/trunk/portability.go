package trunk

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

// Portability says how an ITU network carries the routing number of a ported number. ANSI has one way.
type Portability struct {
	Method        Method
	RoutingDigits int // with Concatenated, how many of the digits are the routing number
}

// A Method is a place for the routing number in an IAM.
type Method uint8

// The methods.
const (
	NoPortability           Method = iota
	SeparateDirectoryNumber        // it is the called party number, and the dialled one has a parameter of its own
	SeparateRoutingNumber          // it has a parameter of its own
	Concatenated                   // it goes ahead of the dialled number
)

// The natures of a called party number that is, or starts with, a routing number.
const (
	routingNational isup.Nature = 6
	routingSpecific isup.Nature = 7
	routingJoined   isup.Nature = 8
)

var (
	portabilityStatus = convert.Bits(isup.ParamNumberPortabilityForward, 0, 0x0f)
	routingNature     = convert.Bits(isup.ParamNetworkRoutingNumber, 0, 0x0f)
)

const (
	foundNotPorted, foundPorted    = 2, 3 // statuses
	nationalFormat, specificFormat = 1, 2 // natures of a routing number in its own parameter
)

// readCalled returns the number that was dialled, and what is known of where it has moved to.
func (t *Trunk) readCalled(iam message) (call.Number, call.Portability) {
	x := t.exchange
	called, routing := t.splitCalled(iam)
	p := call.Portability{Routing: convert.Number(routing), Checked: routing.Digits != ""}
	if routing.Nature != isup.NatureUnknown {
		p.Routing = x.dialect.Global(routing)
	}
	if status := iam.Read(portabilityStatus); x.Variant == isup.ANSI {
		p.Checked = iam.Flag(convert.Translated)
	} else if t.Portability.Method != NoPortability && (status == foundNotPorted || status == foundPorted) {
		p.Checked = true
	}
	return x.dialect.Global(called), p
}

func (t *Trunk) splitCalled(iam message) (called, routing isup.Number) {
	called = t.exchange.dialect.Parse(iam.Value(isup.ParamCalledPartyNumber))
	switch method := t.Portability.Method; {
	case t.exchange.Variant == isup.ANSI:
		if ported, ok := t.exchange.dialect.Ported(iam); ok {
			return ported, called
		}
	case method == SeparateDirectoryNumber:
		if dialled := t.exchange.dialect.Parse(iam.Value(isup.ParamCalledDirectoryNumber)); dialled.Digits != "" {
			return dialled, routingNumber(called.Digits, called.Nature == routingNational || called.Nature == isup.NatureNational)
		}
	case method == SeparateRoutingNumber:
		// Its one octet of header has the odd indicator where a subsequent number's does.
		if n, err := isup.ParseSubsequentNumber(iam.Value(routingNature.Code)); err == nil && len(n.Digits) <= convert.MaxDigits {
			return called, routingNumber(n.Digits, iam.Read(routingNature) == nationalFormat)
		}
	case method == Concatenated && called.Nature == routingJoined:
		cut := min(len(called.Digits), t.Portability.RoutingDigits)
		return isup.Number{Digits: called.Digits[cut:], Nature: isup.NatureNational}, routingNumber(called.Digits[:cut], true)
	}
	return called, isup.Number{}
}

func routingNumber(digits string, national bool) isup.Number {
	if national {
		return isup.Number{Digits: digits, Nature: isup.NatureNational}
	}
	return isup.Number{Digits: digits, Nature: isup.NatureUnknown}
}

// writeCalled sends the whole number at once. ITU marks its end with the stop digit, so that an
// exchange which allows overlap dialling need not wait for more.
func (t *Trunk) writeCalled(iam *message, number call.Number, p call.Portability) {
	x := t.exchange
	var called isup.Number
	if x.Variant == isup.ANSI {
		called = x.dialect.SetPorted(iam, number, p)
	} else {
		called = t.writeRouting(iam, x.dialect.Local(number), x.dialect.Local(p.Routing), p.Checked)
		called.Stop = true
	}
	iam.Set(isup.ParamCalledPartyNumber, called.Append(nil))
}

// writeRouting returns the called party number.
func (t *Trunk) writeRouting(iam *message, called, routing isup.Number, checked bool) isup.Number {
	const lastOctet, planISDN = 0x80, isup.PlanISDN << 4
	iam.Remove(isup.ParamCalledDirectoryNumber, routingNature.Code, portabilityStatus.Code)
	method := t.Portability.Method
	switch {
	case method == NoPortability || routing.Digits == "" && !checked:
		return called
	case routing.Digits == "":
		iam.Set(portabilityStatus.Code, []byte{lastOctet | foundNotPorted})
		return called
	case method == Concatenated && called.Nature != isup.NatureNational:
		return called // the two could not be told apart again
	}
	iam.Set(portabilityStatus.Code, []byte{lastOctet | foundPorted})
	nature, format := routingSpecific, byte(specificFormat)
	if routing.Nature == isup.NatureNational {
		nature, format = routingNational, nationalFormat
	}
	switch method {
	case SeparateDirectoryNumber:
		iam.Set(isup.ParamCalledDirectoryNumber, called.Append(nil))
		called.Digits, called.Nature = routing.Digits, nature
	case SeparateRoutingNumber:
		value := routing.AppendSubsequent(nil)
		value[0] |= planISDN | format
		iam.Set(routingNature.Code, value)
	default:
		called.Digits, called.Nature = routing.Digits+called.Digits, routingJoined
	}
	return called
}

// writeJurisdiction says where a call from us enters the network. The digits have no header.
func (t *Trunk) writeJurisdiction(iam *message) {
	if t.Jurisdiction != "" {
		iam.Set(isup.ParamJurisdiction, isup.Number{Digits: t.Jurisdiction}.Append(nil)[numberHeader:])
	}
}
