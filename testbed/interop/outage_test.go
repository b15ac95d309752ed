//go:build linux

package interop

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/admin"
	"github.com/tandem-gw/tandem/internal/sipua"
)

// A fault is what befalls the near end of a site.
type fault struct {
	begin, end func()
	alarms     []string // each is a kind, and the start of a subject
	// isolates says that no call can cross. Otherwise every call must be served.
	isolates bool
	callers  int // at each end, if one is too few
}

// endure takes a site through a fault, with calls that are up, calls that end and calls that begin.
func (s *site) endure(f fault) {
	lasting, leaving := s.startWithCalls()
	f.begin()
	mend := sync.OnceFunc(f.end)
	defer mend()
	stop := s.traffic(max(f.callers, 1), func(status sipua.Status) {
		if status != sipua.OK && (!f.isolates || status < 500) {
			s.t.Errorf("a call during the fault got %d", status)
		}
	})
	for _, p := range leaving[:4] {
		s.hangUp(p)
	}
	raised := s.near.awaitAlarms(f.alarms)
	for _, p := range leaving[4:] {
		s.hangUp(p)
	}
	s.expectVoice(lasting, 440)
	s.near.operate("status", strings.Fields(f.alarms[0])[0])
	s.near.operate("drain --cancel") // a change, which is audited
	if f.isolates {
		if _, status := s.dial(s.near); status != sipua.Unavailable { // one that had waited would get 504
			s.t.Errorf("a call with no link got %d", status)
		}
	}
	stop()
	if still := s.near.awaitAlarms(f.alarms); !maps.Equal(still, raised) {
		s.t.Errorf("the alarms have flapped: they rose at %v, and again at %v", raised, still)
	}

	mend()
	s.near.awaitAlarms(nil) // with no call to show that all is well
	s.conclude(lasting, func(a attempt) bool { return a.from == s.near || a.status == sipua.OK })
}

// startWithCalls returns a call that is to last, and a party to each of eight more. Every four of those
// have each direction with each party.
func (s *site) startWithCalls() (lasting conversation, leaving []*party) {
	s.start()
	lasting = s.connect(s.near)
	for i := range 8 {
		leaving = append(leaving, s.connect(s.ends()[i%2])[s.ends()[i/2%2]])
	}
	s.awaitCalls(1 + len(leaving))
	return lasting, leaving
}

// conclude checks that only the lasting call is left, that new ones are served, and that those which are
// owed a record have one.
func (s *site) conclude(lasting conversation, owed func(attempt) bool) {
	s.awaitCalls(1)
	s.expectVoice(lasting, 660)
	s.hangUp(lasting[s.far])
	for _, e := range s.ends() {
		s.hangUp(s.connect(e)[e])
	}
	s.awaitCalls(0)
	s.awaitRecords(owed)
	s.near.scrape("\ntandem_dialogues_active 0\n", "\ntandem_media_ports_active 0\n")
	s.near.finish()
}

// awaitAlarms returns when each of them rose. Given none, it waits until none stands.
func (e *end) awaitAlarms(wanted []string) (since map[string]time.Time) {
	e.t.Helper()
	settle(e.t, func() string {
		var standing admin.Alarms
		check(e.t, e.fetch("/alarms").Decode(&standing))
		since = map[string]time.Time{}
		for _, want := range wanted {
			is := func(a admin.Alarm) bool { return strings.HasPrefix(a.Kind+" "+a.Subject, want) }
			if i := slices.IndexFunc(standing.Alarms, is); i >= 0 {
				since[want] = standing.Alarms[i].Since
			}
		}
		if len(since) < len(wanted) || wanted == nil && len(standing.Alarms) > 0 {
			return fmt.Sprintf("the alarms are %+v, want %q", standing.Alarms, wanted)
		}
		return ""
	})
	return since
}

// sideBySide runs subtests that mostly wait, which Parallel would run only a few at a time.
func sideBySide(t *testing.T, tests map[string]func(*testing.T)) {
	var running sync.WaitGroup
	for name, test := range tests {
		running.Go(func() { t.Run(name, test) })
	}
	running.Wait()
}
