// Package cpl is the subscribers' feature that runs their scripts in the Call Processing Language (RFC 3880).
package cpl

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service/fetch"
	"github.com/tandem-gw/tandem/internal/service/notify"
	"github.com/tandem-gw/tandem/internal/service/shelf"
	"github.com/tandem-gw/tandem/internal/service/subscriber"
)

// Options configure a Feature.
type Options struct {
	Zone *time.Location // of a time switch that names none
	Web  *fetch.Client
	Mail *notify.Mailer
	// Cause gives the one that goes with a SIP status.
	Cause func(status uint16) call.CauseValue
}

// A Feature is the scripts of one service's subscribers.
type Feature struct {
	service *subscriber.Service
	opts    Options
	scripts *shelf.Shelf[script]
	notes   chan note

	mu       sync.Mutex
	inFlight int            // look-ups
	lookups  map[string]int // the same, by subscriber

	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
}

// Open loads the scripts, and follows the store until Close.
func Open(s *subscriber.Service, opts Options) *Feature {
	f := &Feature{service: s, opts: opts, notes: make(chan note, maxNotes), lookups: map[string]int{}}
	f.ctx, f.stop = context.WithCancel(context.Background())
	f.scripts = shelf.Open(f.ctx, s.Env, f.ID(), func(text string) (*script, error) { return f.compiler().compile(text) })
	f.running.Go(func() { f.scripts.Follow(f.ctx) })
	f.running.Go(f.keepLogs)
	return f
}

// Close fails the look-ups that are under way.
func (f *Feature) Close() {
	f.mu.Lock()
	f.stop()
	f.mu.Unlock()
	f.running.Wait()
}

func (f *Feature) compiler() *compiler { return &compiler{zone: f.opts.Zone, number: f.service.Number} }

// Incoming implements subscriber.Feature.
func (f *Feature) Incoming(c *subscriber.Call) { f.begin(c, false) }

// Outgoing implements subscriber.Screen.
func (f *Feature) Outgoing(c *subscriber.Call) { f.begin(c, true) }

// begin runs while the call is being detected, since a script is the first of the features.
func (f *Feature) begin(c *subscriber.Call, outgoing bool) {
	if !f.scripts.Loaded() { // a script might bar this call
		c.Answer(call.Instruction{Action: call.Clear, Cause: call.TemporaryFailure.Here()})
		return
	}
	var action node
	if s := f.scripts.Get(c.Subscriber.Number.String()); s != nil && outgoing {
		action = s.outgoing
	} else if s != nil {
		action = s.incoming
	}
	if action == nil {
		c.Pass(c.Detection)
		return
	}
	r := &run{feature: f, call: c, outgoing: outgoing, at: c.Detection, budget: maxMatching}
	if outgoing {
		r.locations = []location{{uri: parseURI(c.To), priority: 1}}
	}
	c.Arm(call.Arming{Service: r, Points: call.Ended})
	action(r)
}

// Deleted implements subscriber.Feature.
func (f *Feature) Deleted(ctx context.Context, s *subscriber.Subscriber) error {
	return f.scripts.Remove(ctx, s.Number.String())
}

// ID implements subscriber.Panel.
func (*Feature) ID() string { return "cpl" }

// Section implements subscriber.Panel.
func (f *Feature) Section(ctx context.Context, s *subscriber.Subscriber) (subscriber.Section, error) {
	r, err := f.scripts.Record(ctx, s.Number.String())
	log := logLines(r.Annex)
	slices.Reverse(log)
	return subscriber.Section{
		Title: "Call script", Help: "A script in CPL (RFC 3880) decides about your calls before anything else does.",
		Status: append(f.status(f.scripts.Get(s.Number.String())), log...),
		Fields: []subscriber.Field{{Name: "script", Label: "Script", Kind: subscriber.Document, Value: r.Document, Help: "Empty it to remove it, and its log."}},
	}, err
}

func (f *Feature) status(s *script) []string {
	switch {
	case s == nil:
		return []string{"No script is in use."}
	case s.mails && f.opts.Mail == nil:
		return []string{"The script is in use, but sends no e-mail: the operator has not set a mail server."}
	default:
		return []string{"The script is in use."}
	}
}

// Save implements subscriber.Panel.
func (f *Feature) Save(ctx context.Context, s *subscriber.Subscriber, values map[string]string) error {
	text, given := values["script"]
	switch {
	case !given:
		return subscriber.Refusal("the values have no script: give one, or an empty one to remove it")
	case strings.TrimSpace(text) == "":
		return f.Deleted(ctx, s)
	default:
		return f.put(ctx, s, text)
	}
}

// Upload implements subscriber.Uploader.
func (f *Feature) Upload(ctx context.Context, s *subscriber.Subscriber, file []byte) error {
	text, err := decode(file)
	if err != nil {
		return err
	}
	return f.put(ctx, s, text)
}

func (f *Feature) put(ctx context.Context, s *subscriber.Subscriber, text string) error {
	c := f.compiler()
	c.checkTarget, c.checkURL = f.service.CheckTarget, f.opts.Web.Check
	if _, err := c.compile(text); err != nil {
		return err
	}
	return f.scripts.Edit(ctx, s.Number.String(), func(r *shelf.Record) error {
		r.Document = text
		return nil
	})
}
