package trunk

import (
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/overload"
	"github.com/tandem-gw/tandem/isup"
)

// A Level is how overloaded an exchange is, as the automatic congestion level gives it.
type Level uint8

// The levels.
const (
	Uncongested Level = iota
	Congested
	SeverelyCongested
)

var congestionLevel = convert.Bits(isup.ParamAutomaticCongestionLevel, 0, 0xff)

// writeCongestion gives a REL our own level, in place of any that it had on another route.
func (x *Exchange) writeCongestion(rel *message) {
	rel.Remove(congestionLevel.Code)
	rel.Write(congestionLevel, byte(x.Congestion()))
}

// shed releases an IAM that the gate does not admit, before it has a leg or a voice, and reports whether
// it did.
func (c *circuit) shed(iam message) bool {
	admitted := c.trunk.exchange.Gate.Admit(overload.ISUP, func() overload.Call {
		called, _ := c.trunk.readCalled(iam)
		return overload.Call{Called: called, Category: call.Category(iam.Read(convert.Category))}
	})
	if !admitted {
		c.release(newREL(call.Congestion))
	}
	return !admitted
}

// A throttle holds back calls to an exchange that has said that it is congested.
type throttle struct {
	level   Level
	until   time.Time
	offered uint
}

func (t *throttle) note(rel message, lasts time.Duration) {
	if level := Level(rel.Read(congestionLevel)); level != Uncongested {
		t.level, t.until = min(level, SeverelyCongested), time.Now().Add(lasts)
	}
}

// admits lets one call in two through at the first level, and one in four at the second.
func (t *throttle) admits(category call.Category) bool {
	if overload.Preferred(category) {
		return true
	}
	if t.level == Uncongested || !time.Now().Before(t.until) {
		*t = throttle{}
		return true
	}
	t.offered++
	return t.offered%(1<<t.level) == 0
}
