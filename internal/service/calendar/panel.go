package calendar

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/service/fetch"
	"github.com/tandem-gw/tandem/internal/service/notify"
	"github.com/tandem-gw/tandem/internal/service/recur"
	"github.com/tandem-gw/tandem/internal/service/subscriber"
)

var actions = []string{string(off), string(forward), string(decline)}

// ID implements subscriber.Panel.
func (*Feature) ID() string { return "calendar" }

// Section implements subscriber.Panel.
func (f *Feature) Section(_ context.Context, s *subscriber.Subscriber) (subscriber.Section, error) {
	c := f.calendars.Get(s.Number.String())
	if c == nil {
		c = &calendar{WhenBusy: off}
	}
	fields := []subscriber.Field{
		{Name: "url", Label: "Calendar address", Kind: subscriber.Line, Value: c.URL, Help: "The https or webcal address of an .ics file."},
		{Name: "file", Label: "Or a calendar file", Kind: subscriber.File, Help: "It takes the place of the address."},
		{Name: "time_zone", Label: "Your time zone", Kind: subscriber.Line, Value: c.Zone, Help: "Such as Europe/London, for all-day events. Empty is the gateway's."},
		{Name: "when_busy", Label: "When you are busy", Kind: subscriber.Choice, Value: string(c.WhenBusy), Choices: actions},
		{Name: "forward_to", Label: "Forward to", Kind: subscriber.Line, Value: c.ForwardTo, Help: "A number or a SIP address."},
	}
	if f.opts.Mail != nil {
		fields = append(fields, subscriber.Field{Name: "email", Label: "Report declined calls to", Kind: subscriber.Line, Value: c.Email, Help: "An e-mail address."})
	}
	if !c.Read.IsZero() {
		fields = append(fields, subscriber.Field{Name: "remove", Label: "Remove the calendar", Kind: subscriber.Choice, Value: "no", Choices: []string{"no", "yes"}})
	}
	return subscriber.Section{Title: "Calendar", Help: "While your calendar says that you are busy, calls can go elsewhere.", Status: c.status(), Fields: fields}, nil
}

func (c *calendar) status() []string {
	if c.Read.IsZero() {
		return []string{"There is no calendar."}
	}
	show := func(seconds int64) string { return time.Unix(seconds, 0).In(c.zone).Format(notify.TimeLayout) }
	var lines []string
	switch next, ok := c.Busy.next(time.Now()); {
	case !ok:
		lines = []string{"You are free, and nothing is planned for the next month."}
	case c.Busy.hold(time.Now()):
		lines = []string{"You are busy until " + show(next[1]) + "."}
	default:
		lines = []string{"You are free until " + show(next[0]) + ", and then busy until " + show(next[1]) + "."}
	}
	if c.Problem != "" {
		return append(lines, "The last refresh failed: "+c.Problem+". The calendar of "+show(c.Read.Unix())+" stays in use.")
	}
	return append(lines, "The calendar was read on "+show(c.Read.Unix())+".")
}

// Upload implements subscriber.Uploader.
func (f *Feature) Upload(ctx context.Context, s *subscriber.Subscriber, file []byte) error {
	return f.Save(ctx, s, map[string]string{"file": string(file)})
}

// Save implements subscriber.Panel. A value that is left out stays as it is.
func (f *Feature) Save(ctx context.Context, s *subscriber.Subscriber, values map[string]string) error {
	if values["remove"] == "yes" {
		return f.Deleted(ctx, s)
	}
	r, err := f.calendars.Record(ctx, s.Number.String())
	if err != nil {
		return err
	}
	old, err := f.decode(r.Document)
	if err != nil {
		return err
	}
	c := *old
	text, err := f.change(ctx, &c, r.Annex, values)
	if err != nil {
		return subscriber.Refusal(err.Error())
	}
	c.Saved = time.Now()
	f.schedule(&c)
	if err = f.replace(ctx, s.Number.String(), old.Saved, &c, text); errors.Is(err, errOvertaken) {
		return subscriber.Refusal(err.Error() + ": save it again")
	}
	return err
}

// change gives a calendar a form's values, and returns its text. A new address is read at once, so that a
// mistake in it is seen.
func (f *Feature) change(ctx context.Context, c *calendar, text string, values map[string]string) (string, error) {
	oldURL := c.URL
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if err := f.set(c, name, strings.TrimSpace(values[name])); err != nil {
			return "", err
		}
	}
	if c.WhenBusy == forward && c.ForwardTo == "" {
		return "", errors.New("there is nowhere to forward calls to: give a number")
	}
	if file, given := values["file"]; given {
		text = textOf([]byte(file))
		c.URL, c.Version, c.Problem, c.Read = "", fetch.Version{}, "", time.Now()
		return text, f.expand(ctx, c, text)
	}
	if c.URL == oldURL && text != "" {
		return text, f.expand(ctx, c, text) // the zone may have changed
	}
	c.Version, c.Problem, c.Read, c.Busy = fetch.Version{}, "", time.Time{}, nil
	if c.URL == "" {
		return "", nil
	}
	text, err := f.download(ctx, c, "")
	if err != nil {
		return "", fmt.Errorf("the calendar's address cannot be used: %w", err)
	}
	return text, nil
}

func (f *Feature) set(c *calendar, name, value string) (err error) {
	switch name {
	case "file", "remove":
	case "url":
		c.URL = value
	case "when_busy":
		if c.WhenBusy = action(value); !slices.Contains(actions, value) {
			err = fmt.Errorf("when_busy cannot be %.40q: choose one of %q", value, actions)
		}
	case "forward_to":
		if c.ForwardTo = value; value != "" {
			err = f.service.CheckTarget(value)
		}
	case "email":
		if c.Email = value; value != "" && f.opts.Mail == nil {
			err = errors.New("no e-mail can be sent: ask the operator to set a mail server")
		} else if value != "" {
			c.Email, err = notify.Address(value)
		}
	case "time_zone":
		c.Zone, c.zone = value, f.opts.Zone
		if zone, ok := recur.Location(value); ok {
			c.zone = zone
		} else if value != "" {
			err = fmt.Errorf("the time zone %.60q is unknown: write it like Europe/London", value)
		}
	default:
		err = fmt.Errorf("the calendar has no field %.40q", name)
	}
	return err
}
