package replay

import (
	"slices"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/dialogue"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// maxServices bounds the services that a capture is replayed with, and the titles that are noted.
const maxServices = 4096

// A service is what an InitialDP asks for, and where.
type service struct {
	scp      mtp3.PointCode
	protocol inap.Protocol
	key      int
}

// A titleAt is a global title, and a point that an InitialDP for it was sent to.
type titleAt struct {
	digits string
	point  mtp3.PointCode
}

// An inSurvey is the part of a survey that is about dialogues.
type inSurvey struct {
	calls    int
	first    mtp3.PointCode // the point that receives the first InitialDP
	network  mtp3.Network
	points   map[mtp3.PointCode]bool // on the way of any message
	services []service
	titles   map[titleAt]bool
}

func newINSurvey() inSurvey {
	return inSurvey{points: map[mtp3.PointCode]bool{}, titles: map[titleAt]bool{}}
}

// note reports whether the message begins a call.
func (s *inSurvey) note(m dialogue.Message) bool {
	op, begins := initialDPOf(m)
	if begins || isIN(m) && m.Dialogue.Begun {
		s.points[m.OPC], s.points[m.DPC] = true, true
	}
	if !begins {
		return false
	}
	if s.calls++; s.calls == 1 {
		s.first, s.network = m.DPC, m.Network
	}
	if title := m.SCCP.Called.Title.Digits; title != "" && len(s.titles) < maxServices {
		s.titles[titleAt{title, m.DPC}] = true
	}
	if op != nil && len(s.services) < maxServices {
		if asked := (service{m.DPC, m.Dialogue.Protocol, op.ServiceKey}); !slices.Contains(s.services, asked) {
			s.services = append(s.services, asked)
		}
	}
	return true
}
