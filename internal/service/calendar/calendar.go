// Package calendar is the subscribers' feature that keeps calls from them while their iCalendar (RFC 5545)
// says that they are busy.
package calendar

import (
	"context"
	"encoding/json"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service/fetch"
	"github.com/tandem-gw/tandem/internal/service/notify"
	"github.com/tandem-gw/tandem/internal/service/recur"
	"github.com/tandem-gw/tandem/internal/service/shelf"
	"github.com/tandem-gw/tandem/internal/service/subscriber"
)

// Options configure a Feature.
type Options struct {
	Zone    *time.Location // of a subscriber who names none
	Refresh time.Duration  // of a calendar that has a URL
	Web     *fetch.Client
	Mail    *notify.Mailer
}

// A Feature is the calendars of one service's subscribers.
type Feature struct {
	service   *subscriber.Service
	opts      Options
	calendars *shelf.Shelf[calendar]
	expanding chan struct{} // has room for the expansions that may run at once

	stop    context.CancelFunc
	running sync.WaitGroup
}

// An action is what becomes of a call to a subscriber who is busy.
type action string

const (
	off     action = "ring anyway"
	forward action = "forward"
	decline action = "decline"
)

// A calendar is one subscriber's document on the shelf. The annex is the last good iCalendar text.
type calendar struct {
	WhenBusy  action `json:"when_busy"`
	ForwardTo string `json:"forward_to,omitempty"`
	Email     string `json:"email,omitempty"`
	Zone      string `json:"zone,omitempty"`
	URL       string `json:"url,omitempty"`

	Saved   time.Time     `json:"saved"`         // tells a refresh that the subscriber has changed something meanwhile
	Read    time.Time     `json:"read,omitzero"` // when the text was last known to be current; zero if there is none
	Version fetch.Version `json:"version,omitzero"`
	Problem string        `json:"problem,omitempty"` // of the last refresh
	Due     time.Time     `json:"due,omitzero"`

	Busy     spans     `json:"busy,omitempty"`
	Expanded time.Time `json:"expanded,omitzero"`

	zone *time.Location
}

// Open loads the calendars, and refreshes them until Close.
func Open(s *subscriber.Service, opts Options) *Feature {
	ctx, stop := context.WithCancel(context.Background())
	f := &Feature{service: s, opts: opts, stop: stop, expanding: make(chan struct{}, 1)}
	f.calendars = shelf.Open(ctx, s.Env, f.ID(), f.decode)
	f.running.Go(func() { f.calendars.Follow(ctx) })
	f.running.Go(func() { f.keepFresh(ctx) })
	return f
}

// Close gives up the refreshes that are under way.
func (f *Feature) Close() {
	f.stop()
	f.running.Wait()
}

// decode gives the defaults for an empty document.
func (f *Feature) decode(document string) (c *calendar, err error) {
	if c = (&calendar{WhenBusy: off, zone: f.opts.Zone}); document != "" {
		err = json.Unmarshal([]byte(document), c)
	}
	if zone, ok := recur.Location(c.Zone); ok {
		c.zone = zone
	}
	return c, err
}

func (c *calendar) encode(r *shelf.Record) error {
	document, err := json.Marshal(c)
	r.Document = string(document)
	return err
}

// Incoming implements subscriber.Feature.
func (f *Feature) Incoming(in *subscriber.Call) {
	number, now := in.Subscriber.Number.String(), time.Now()
	c := f.calendars.Get(number)
	if c == nil || c.WhenBusy == off || !c.Busy.hold(now) {
		in.Pass(in.Detection)
		return
	}
	if c.WhenBusy == forward {
		if target, ok := in.Target(c.ForwardTo, call.DivertedBusy); ok {
			in.Answer(call.Instruction{Action: call.Connect, Targets: []call.Target{target}})
			return
		}
	}
	if c.Email != "" {
		f.opts.Mail.Send(number, notify.Message{
			To: []string{c.Email}, Subject: "Declined a call from " + notify.Caller(in.Setup),
			Body: "This call was declined, since your calendar said that you were busy.\n\n" + notify.Describe(in.Setup, number, now.In(c.zone)),
		})
	}
	in.Answer(call.Instruction{Action: call.Clear, Cause: call.UserBusy.Here()})
}

// Deleted implements subscriber.Feature.
func (f *Feature) Deleted(ctx context.Context, s *subscriber.Subscriber) error {
	return f.calendars.Remove(ctx, s.Number.String())
}
