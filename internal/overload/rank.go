package overload

import (
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
)

// A Call is what a leg believes of a new one.
type Call struct {
	Called   call.Number
	Category call.Category
	Token    string // with which an application server sends a call back
}

type rank uint8

const (
	ordinary   rank = iota
	urgent          // a priority or an emergency call
	continuing      // the next stretch of a call that has been admitted
)

// Prefers reports whether a call goes ahead of ordinary ones.
func (g *Gate) Prefers(c Call) bool { return g.rank(c, g.settings.Load()) != ordinary }

func (g *Gate) rank(c Call, s *Settings) rank {
	switch {
	case g.opts.Awaited(c.Called, c.Token):
		return continuing
	case Preferred(c.Category) || len(s.Emergency) > 0 && slices.Contains(s.Emergency, c.Called.String()):
		return urgent
	default:
		return ordinary
	}
}

// The categories that are preferred, beside call.Priority.
const (
	emergencyPreference call.Category = 14
	ansiEmergency       call.Category = 0xe0
	ansiHighEmergency   call.Category = 0xe1
	ansiSecurity        call.Category = 0xe2
)

// Preferred reports whether callers of a category pass when others are held back.
func Preferred(c call.Category) bool {
	switch c {
	case call.Priority, emergencyPreference, ansiEmergency, ansiHighEmergency, ansiSecurity:
		return true
	}
	return false
}

// A ration keeps a flood of urgent calls from drowning those in progress. It lets them be one in
// urgentShare of the calls that are offered, and urgentBurst in a row.
type ration int

const urgentShare, urgentBurst = 10, 100

func (r *ration) earn() { *r = min(*r+1, urgentShare*urgentBurst) }

func (r *ration) spend() bool {
	if *r < urgentShare {
		return false
	}
	*r -= urgentShare
	return true
}
