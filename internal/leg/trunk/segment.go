package trunk

import (
	"bytes"
	"slices"

	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// maxSignallingField is the most that a narrowband link carries, with the routing label. One may lie
// anywhere behind a signalling gateway.
const maxSignallingField = 272

func roomAfterLabel(format mtp3.Format) int {
	const serviceOctet = 1
	return maxSignallingField + serviceOctet - len(format.Append(nil, mtp3.Message{}))
}

// segmented returns the indicator that announces an SGM, if the message can have one.
func (x *Exchange) segmented(m message) (_ convert.Indicator, can bool) {
	code := isup.ParamOptionalBackwardCall
	if m.Type == isup.IAM {
		code = isup.ParamOptionalForwardCall
	}
	return convert.Bits(code, 0, 0x04), x.Variant == isup.ITU && m.Is(isup.IAM, isup.ACM, isup.CPG, isup.ANM, isup.CON)
}

// A partial is a message whose second segment is yet to come.
type partial struct {
	message
	timer *loop.Timer
}

// stop does nothing to a nil partial.
func (p *partial) stop() {
	if p != nil {
		p.timer.Stop()
	}
}

// collect delivers a message to the leg, unless there is more of it to come.
func (c *circuit) collect(m message) {
	x := c.trunk.exchange
	if more, can := x.segmented(m); can && m.Flag(more) {
		m.SetFlag(more, false)
		c.partial = &partial{m, x.Loop.After(c.trunk.Timers.T34, c.leg, c.deliverPartial)}
		return
	}
	c.deliver(m)
}

// reassemble ends the wait for a second segment, and reports whether the message was that.
func (c *circuit) reassemble(next message) bool {
	if c.partial == nil {
		return false
	}
	if next.Type == isup.SGM {
		next.Remove(isup.ParamMessageCompatibility)
		c.partial.Params = append(c.partial.Params, next.Params...)
	}
	c.deliverPartial()
	return next.Type == isup.SGM
}

func (c *circuit) deliverPartial() {
	m := c.partial.message
	c.partial.stop()
	c.partial = nil
	c.trunk.exchange.edited(&m)
	c.deliver(m)
}

// movable are the parameters that may go in a second segment.
var movable = []isup.Code{
	isup.ParamAccessTransport, isup.ParamUserToUserInformation, isup.ParamGenericDigits,
	isup.ParamGenericNotification, isup.ParamGenericNumber,
}

// transmit sends a message of a call, in two segments if it is too long for one.
func (c *circuit) transmit(m message) bool {
	x := c.trunk.exchange
	m.CIC = c.cic
	x.addInstructions(&m)
	more, can := x.segmented(m)
	if can {
		m.SetFlag(more, false)
	}
	if x.fits(m) {
		return x.transmit(m.Message)
	}
	sgm := convert.NewMessage(isup.SGM, discardIfUnknown)
	if sgm.CIC = c.cic; can {
		x.split(&m, &sgm)
		m.SetFlag(more, len(sgm.Params) > 1)
	}
	x.shorten(&m)
	return x.fits(m) && x.transmit(m.Message) && (len(sgm.Params) == 1 || x.transmit(sgm.Message))
}

// split fills the second segment, with the longest parameters first. What it has no room for stays.
func (x *Exchange) split(m, sgm *message) {
	params := slices.Clone(m.Params)
	slices.SortStableFunc(params, func(a, b isup.Param) int { return len(b.Value) - len(a.Value) })
	for _, p := range params {
		longer := *sgm
		if longer.Params = append(longer.Params, p); slices.Contains(movable, p.Code) && x.fits(longer) {
			*sgm = longer
			m.RemoveFunc(func(q isup.Param) bool { return q.Code == p.Code && bytes.Equal(q.Value, p.Value) })
		}
	}
}

func (x *Exchange) fits(m message) bool {
	data, err := x.encode(m.Message)
	return err == nil && len(data) <= x.room
}

// essential are the parameters that shorten leaves.
var essential = []isup.Code{
	isup.ParamNatureOfConnection, isup.ParamForwardCall, isup.ParamCallingPartyCategory, isup.ParamTransmissionMedium,
	isup.ParamUserServiceInformation, isup.ParamCalledPartyNumber, isup.ParamCallingPartyNumber, isup.ParamHopCounter,
	isup.ParamOptionalForwardCall, isup.ParamBackwardCall, isup.ParamOptionalBackwardCall, isup.ParamEventInformation,
	isup.ParamCauseIndicators, isup.ParamSuspendResume, isup.ParamMessageCompatibility,
}

// shorten drops parameters until a message fits, the longest first.
func (x *Exchange) shorten(m *message) {
	for !x.fits(*m) {
		longest, seen := -1, [256]bool{}
		for i, p := range m.Params {
			spare := seen[p.Code] || !slices.Contains(essential, p.Code)
			if seen[p.Code] = true; spare && (longest < 0 || len(p.Value) > len(m.Params[longest].Value)) {
				longest = i
			}
		}
		if longest < 0 {
			return
		}
		x.Log.Warn("a parameter is left out of a message that is too long", "type", m.Type.String(), "parameter", m.Params[longest].Code.String())
		m.Params = slices.Delete(m.Params, longest, longest+1)
	}
}
