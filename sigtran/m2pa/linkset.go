package m2pa

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// maxData is what a broadband signalling link carries, less the longest label.
const maxData = 4091 - 7

// A LinkSet is the links to one neighbour.
type LinkSet struct {
	options Options

	mu     sync.Mutex // guards all that follows, and the links
	level3 *level3
	links  []*Link
	timer  *time.Timer
	due    time.Time // when timer fires
	closed bool

	news chan struct{} // wakes the herald
	done chan struct{} // closed after the last callback
}

// NewLinkSet returns a set with no links, which must be closed in the end.
func NewLinkSet(o Options) *LinkSet {
	s := &LinkSet{options: o, level3: newLevel3(&o), news: make(chan struct{}, 1), done: make(chan struct{})}
	go s.herald()
	return s
}

// Close returns after the last callback has. Every link's Connect or Serve must have returned.
func (s *LinkSet) Close() {
	s.mu.Lock()
	s.closed = true
	if s.timer != nil {
		s.timer.Stop()
	}
	s.mu.Unlock()
	wake(s.news)
	<-s.done
}

// Send queues a copy of m. It never blocks, and may be called from any goroutine. It returns
// [ErrUnavailable] if no link carries traffic or a TFP stands against the destination, and
// [ErrCongested] if 65,536 messages wait for the link.
func (s *LinkSet) Send(m mtp3.Message) (err error) {
	if len(m.Data) > maxData {
		return fmt.Errorf("MTP3 message with %d octets of data: the most is %d", len(m.Data), maxData)
	}
	s.step(func(n *level3) { err = n.send(m) })
	return err
}

// Congested reports that so much is waiting that no new work should be begun.
func (s *LinkSet) Congested() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.level3.congested()
}

// Flush calls done, in turn with the other callbacks, once the neighbour has acknowledged what Send
// has queued so far. If the set carries no traffic, or stops doing so first, done is never called.
func (s *LinkSet) Flush(done func()) { s.step(func(n *level3) { n.beginFlush(done) }) }

// Announce tells the far side of a destination on ours. Whether it is available is remembered, for
// route set tests and traffic restarts.
func (s *LinkSet) Announce(r mtp3.Report) { s.step(func(n *level3) { n.announce(r) }) }

// SetReaches replaces the options' Reaches, and leaves the links up. A new destination is reported as
// it would have been at first. Of one that is left out, nothing more is reported.
func (s *LinkSet) SetReaches(reaches []mtp3.PointCode) {
	s.step(func(n *level3) { n.setReaches(reaches) })
}

// step gives level 3 an event, and then sees to its output and its timers.
func (s *LinkSet) step(event func(*level3)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	n := s.level3
	n.setTime(time.Now())
	event(n)
	n.settle()
	if len(n.indications) > 0 {
		wake(s.news)
	}
	for _, l := range s.links {
		l.follow()
	}
	s.setTimer(n.deadline())
}

// setTimer only ever brings the timer forward, since T7 moves back with every acknowledgement.
func (s *LinkSet) setTimer(due time.Time) {
	if s.closed || due.IsZero() || !s.due.IsZero() && !due.Before(s.due) {
		return
	}
	if s.due = due; s.timer == nil {
		s.timer = time.AfterFunc(time.Until(due), s.tick)
	} else {
		s.timer.Reset(time.Until(due))
	}
}

func (s *LinkSet) tick() {
	s.step(func(n *level3) {
		s.due = time.Time{}
		n.tick()
	})
}

func wake(sleeper chan struct{}) {
	select {
	case sleeper <- struct{}{}:
	default:
	}
}

// herald makes every callback, so that messages keep their order when they change links, and so
// that a slow user holds up neither acknowledgements nor tests.
func (s *LinkSet) herald() {
	defer close(s.done)
	const most = 64 // taken at a time: the rest count towards being busy
	var (
		taken  []indication
		links  []*Link
		closed bool
	)
	for {
		s.step(func(n *level3) {
			count := min(len(n.indications), most)
			taken = append(taken[:0], n.indications[:count]...)
			n.indications, links, closed = n.indications[count:], s.links, s.closed
		})
		for i := range taken {
			s.tell(&taken[i], links)
		}
		if len(taken) == 0 && closed {
			return
		}
		if len(taken) < most && !closed {
			<-s.news
		}
	}
}

func (s *LinkSet) tell(i *indication, links []*Link) {
	switch o := &s.options; {
	case i.event == transferred && o.OnMessage != nil:
		o.OnMessage(i.message)
	case i.event == reachChanged && o.OnReach != nil:
		o.OnReach(i.report.PointCode, i.on)
	case i.event == reported && o.OnReport != nil:
		o.OnReport(i.report)
	case i.event == unsent && o.OnUnsent != nil:
		o.OnUnsent(i.message)
	case i.event == flushed:
		i.done()
	case i.link != nil:
		links[slices.IndexFunc(links, func(l *Link) bool { return l.link == i.link })].tell(i)
	}
}
