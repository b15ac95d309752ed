package sipua

import (
	"strconv"
	"strings"
	"time"
)

// minInterval is the shortest session interval, in seconds, that RFC 4028 allows.
const minInterval = 90

// An expiry is a session timer (RFC 4028).
type expiry struct {
	interval  uint32 // in seconds; zero if there is no timer
	floor     uint32 // the highest Min-SE that we have been told
	refresher bool   // we are
	timer     Timer
}

func seconds(d time.Duration) uint32 { return uint32(d / time.Second) }

// interval reads a header such as Session-Expires. One that is absent or malformed is zero.
func (m *Message) interval(name string) (seconds uint32, refresher string) {
	value, params, _ := strings.Cut(m.Header(name), ";")
	if value == "" {
		return 0, ""
	}
	n, _ := strconv.ParseUint(strings.TrimSpace(value), 10, 31)
	refresher, _ = Parameter(params, "refresher")
	return uint32(n), strings.ToLower(refresher)
}

// tooBrief reports whether a request is to get 422, which only a sender that has timers understands.
func tooBrief(request *Message) bool {
	interval, _ := request.interval("Session-Expires")
	return interval > 0 && interval < minInterval && request.supports(timerTag)
}

// askTimer adds the session timer to an INVITE or an UPDATE of ours.
func (s *Session) askTimer(c Content) Content {
	e := &s.expiry
	if e.interval == 0 {
		return c
	}
	value := decimal(max(e.interval, e.floor))
	switch {
	case s.state != established: // the choice is theirs
	case e.refresher:
		value += ";refresher=uac"
	default:
		value += ";refresher=uas"
	}
	if c = c.with(Header{"Session-Expires", value}); e.floor > 0 {
		c = c.with(Header{"Min-SE", decimal(e.floor)})
	}
	return c
}

// lengthen takes a 422, and reports whether another request can meet it.
func (e *expiry) lengthen(refusal *Message) bool {
	floor, _ := refusal.interval("Min-SE")
	if floor <= max(e.interval, e.floor) {
		return false
	}
	if e.floor = floor; e.interval == 0 {
		e.interval = floor // a proxy has asked for a timer where we did not
	}
	return true
}

// takeTimer reads the 2xx to a request of ours. If we want a timer and they have none, we refresh
// (RFC 4028, 7.2).
func (s *Session) takeTimer(answer *Message) {
	interval, refresher := answer.interval("Session-Expires")
	if interval == 0 && s.policy.SessionInterval > 0 {
		interval = max(seconds(s.policy.SessionInterval), s.expiry.floor)
	}
	s.restartTimer(interval, refresher != "uas")
}

// grantTimer adds the session timer to our 2xx (RFC 4028, 9).
func (s *Session) grantTimer(request *Message, c Content) Content {
	interval, refresher := request.interval("Session-Expires")
	floor, _ := request.interval("Min-SE")
	s.expiry.floor = max(s.expiry.floor, floor)
	if ours := seconds(s.policy.SessionInterval); ours > 0 && (interval == 0 || interval > max(ours, floor)) {
		interval = max(ours, floor)
	}
	if interval == 0 {
		s.restartTimer(0, false)
		return c
	}
	if !request.supports(timerTag) {
		refresher = "uas"
	} else if c = c.with(Header{"Require", timerTag}); refresher != "uas" {
		refresher = "uac"
	}
	s.restartTimer(interval, refresher == "uas")
	return c.with(Header{"Session-Expires", decimal(interval) + ";refresher=" + refresher})
}

// restartTimer begins a session interval. The refresher tries at its half, and once more if that
// fails. The other side gives up shortly before its end.
func (s *Session) restartTimer(interval uint32, refresher bool) {
	e := &s.expiry
	stop(&e.timer)
	if e.interval, e.refresher = interval, refresher; interval == 0 {
		return
	}
	e.interval = max(interval, minInterval)
	whole := time.Duration(e.interval) * time.Second
	if !refresher {
		e.timer = s.agent.Loop.After(whole-min(patience, whole/3), s.expired)
		return
	}
	e.timer = s.agent.Loop.After(whole/2, func() {
		e.timer = s.agent.Loop.After(whole/4, func() {
			e.timer = s.agent.Loop.After(whole/4, s.expired)
			s.refresh()
		})
		s.refresh()
	})
}

func (s *Session) expired() { s.lost(&Message{Method: UPDATE, Status: RequestTimeout}) }

// refresh prefers UPDATE, which needs no offer. A re-INVITE that is on its way will do as well.
func (s *Session) refresh() {
	switch {
	case s.Handler == nil || s.changes.open || s.changes.wanted != nil:
	case s.updates:
		s.update(retries{})
	default:
		s.Reinvite(s.Handler.Refresh())
	}
}

func (s *Session) update(retries retries) {
	a := s.agent
	r := s.request(a, UPDATE)
	c := s.askTimer(s.withContact(a, Content{}))
	a.start(r, c.with(retries.sign(s.policy.Account, r, c)...), s.flow, func(m *Message) {
		switch {
		case !m.Status.final() || s.state == closed:
		case m.Status.success():
			s.follow(m)
			s.takeTimer(m)
		case s.cure(&retries, m):
			s.update(retries)
		case m.Status.endsDialog():
			s.lost(m)
		case m.Status == MethodNotAllowed || m.Status == NotImplemented:
			s.updates = false
			s.refresh()
		}
	})
}

// limitRinging refuses an INVITE that is still unanswered when its Expires has passed.
func (s *Session) limitRinging(invite *Message) {
	if limit, _ := invite.interval("Expires"); limit > 0 {
		s.expiry.timer = s.agent.Loop.After(time.Duration(limit)*time.Second, func() {
			s.abandoned(&Message{Method: INVITE, Status: RequestTimeout})
		})
	}
}
