package calendar

import (
	"context"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/service/subscriber"
)

// Advise implements subscriber.Adviser. It sends no mail.
func (f *Feature) Advise(_ context.Context, s *subscriber.Subscriber, _ service.Question) (service.Graph, bool, error) {
	c := f.calendars.Get(s.Number.String())
	if c == nil || c.WhenBusy == off || !c.Busy.hold(time.Now()) {
		return service.Graph{}, false, nil
	}
	// A target that the operator does not allow counts as none.
	forwards := c.WhenBusy == forward && f.service.CheckTarget(c.ForwardTo) == nil
	if !forwards {
		return service.Graph{Reason: "the subscriber is busy"}, true, nil
	}
	if n, ok := f.service.Number(strings.Join(strings.Fields(c.ForwardTo), "")); ok {
		return service.Only(service.Tel(n)), true, nil
	}
	return service.Only(c.ForwardTo), true, nil
}
