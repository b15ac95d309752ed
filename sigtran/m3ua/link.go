package m3ua

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// maxData is twice what a broadband signalling link carries.
const maxData = 8192

var errReplaced = errors.New("a newer association became active")

// A Link is the way to one peer, across however many associations it takes to stay connected.
// Run either Connect or Serve on it, one call at a time.
type Link struct {
	options Options
	log     *slog.Logger
	// current is the association that was last active, until it ends. It alone has the user's ear.
	current atomic.Pointer[association]
}

// NewLink returns a link that is down.
func NewLink(o Options) *Link {
	o.Reaches = slices.Clone(o.Reaches)
	if o.Log == nil {
		o.Log = slog.New(slog.DiscardHandler)
	}
	if o.OnMessage == nil {
		o.OnMessage = func(mtp3.Message) {}
	}
	if o.OnActive == nil {
		o.OnActive = func(bool) {}
	}
	if o.OnReach == nil {
		o.OnReach = func(mtp3.PointCode, bool) {}
	}
	if o.OnMalformed == nil {
		o.OnMalformed = func(error) {}
	}
	return &Link{options: o, log: o.Log}
}

// Send queues a copy of m. It never blocks, and may be called from any goroutine. It returns
// [ErrUnavailable] if the link is not active or a DUNA stands against the destination, and
// [ErrCongested] if 8 MiB are waiting. What is still queued when an association fails is lost.
func (l *Link) Send(m mtp3.Message) error {
	if len(m.Data) > maxData {
		return fmt.Errorf("M3UA message with %d octets of data: the most is %d", len(m.Data), maxData)
	}
	a := l.current.Load()
	if a == nil {
		return ErrUnavailable
	}
	return a.send(m)
}

// adopt makes an association current, once the user has heard the last of the one before.
func (l *Link) adopt(a *association) {
	for !l.current.CompareAndSwap(nil, a) {
		if old := l.current.Load(); old != nil {
			old.abort(errReplaced)
			<-old.done
		}
	}
}
