package trunk

import (
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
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

// The categories that are never held back, beside call.Priority.
const (
	emergencyPreference call.Category = 14
	ansiEmergency       call.Category = 0xe0
	ansiHighEmergency   call.Category = 0xe1
	ansiSecurity        call.Category = 0xe2
)

// admits lets one call in two through at the first level, and one in four at the second.
func (t *throttle) admits(category call.Category) bool {
	switch category {
	case call.Priority, emergencyPreference, ansiEmergency, ansiHighEmergency, ansiSecurity:
		return true
	}
	if t.level == Uncongested || !time.Now().Before(t.until) {
		*t = throttle{}
		return true
	}
	t.offered++
	return t.offered%(1<<t.level) == 0
}
