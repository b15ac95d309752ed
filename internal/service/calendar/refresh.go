package calendar

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/service/fetch"
	"github.com/tandem-gw/tandem/internal/service/shelf"
	"github.com/tandem-gw/tandem/internal/service/subscriber"
	"github.com/tandem-gw/tandem/internal/store"
)

const (
	day = 24 * time.Hour
	// horizon is how far ahead a calendar is expanded. That is done anew each day.
	horizon = 31 * day

	scanInterval = 15 * time.Second
	fetchTimeout = 20 * time.Second
	maxRefreshes = 8 // at once; the others wait
)

var errOvertaken = errors.New("the calendar has been changed meanwhile")

func (f *Feature) keepFresh(ctx context.Context) {
	slots := make(chan struct{}, maxRefreshes)
	for {
		all := f.calendars.All()
		maps.DeleteFunc(all, func(_ string, c *calendar) bool { return !c.isDue() })
		for _, number := range slices.SortedFunc(maps.Keys(all), func(a, b string) int { return all[a].Due.Compare(all[b].Due) }) {
			select {
			case slots <- struct{}{}:
			case <-ctx.Done():
				return
			}
			f.running.Go(func() {
				if err := f.refresh(ctx, number); !errors.Is(err, errOvertaken) {
					f.calendars.Report(err)
				}
				<-slots
			})
		}
		select {
		case <-time.After(scanInterval):
		case <-ctx.Done():
			return
		}
	}
}

func (c *calendar) isDue() bool { return !c.Read.IsZero() && !time.Now().Before(c.Due) }

func (f *Feature) schedule(c *calendar) {
	if c.Due = time.Now().Add(day); c.URL != "" {
		c.Due = time.Now().Add(f.opts.Refresh)
	}
}

// refresh first moves the time at which the calendar is due, so that no other node takes it too.
func (f *Feature) refresh(ctx context.Context, number string) error {
	var c *calendar
	var text string
	err := f.calendars.Edit(ctx, number, func(r *shelf.Record) (err error) {
		if c, err = f.decode(r.Document); err != nil {
			return err
		}
		if text = r.Annex; !c.isDue() {
			return errOvertaken
		}
		f.schedule(c)
		return c.encode(r)
	})
	if err != nil {
		return err
	}
	var problem error
	if c.URL != "" {
		text, problem = f.download(ctx, c, text)
	}
	if time.Since(c.Expanded) >= day/2 { // the last good text still says what recurs
		problem = errors.Join(problem, f.expand(ctx, c, text))
	}
	if c.Problem = ""; problem != nil {
		c.Problem = store.Text(problem.Error(), 500)
	}
	return f.replace(ctx, number, c.Saved, c, text)
}

// replace stores a calendar, unless the one there is no longer that which was saved at a time.
func (f *Feature) replace(ctx context.Context, number string, saved time.Time, c *calendar, text string) error {
	return f.calendars.Edit(ctx, number, func(r *shelf.Record) error {
		if stored, err := f.decode(r.Document); err == nil && !stored.Saved.Equal(saved) {
			return errOvertaken
		}
		r.Annex = text
		return c.encode(r)
	})
}

// download brings a calendar up to date and returns its text. With an error, both stay as they were.
func (f *Feature) download(ctx context.Context, c *calendar, old string) (string, error) {
	limited, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	request := fetch.Request{URL: webAddress(c.URL), Accept: "text/calendar, */*", Limit: subscriber.MaxUpload, Have: c.Version}
	file, version, err := f.opts.Web.Get(limited, request)
	text := textOf(file)
	switch {
	case errors.Is(err, fetch.ErrUnchanged):
		text, err = old, nil
	case err == nil && (text != old || old == ""):
		err = f.expand(ctx, c, text)
	}
	if err != nil {
		return old, err
	}
	c.Version, c.Read = version, time.Now()
	return text, nil
}

func webAddress(url string) string {
	if scheme, rest, _ := strings.Cut(url, "://"); strings.EqualFold(scheme, "webcal") || strings.EqualFold(scheme, "webcals") {
		return "https://" + rest
	}
	return url
}

// textOf need not know a legacy encoding, since all that tells the time is in ASCII.
func textOf(file []byte) string {
	text, _ := subscriber.Unicode(file)
	return store.Text(text, 2*subscriber.MaxUpload)
}

// expand gives a calendar the busy times of a text.
func (f *Feature) expand(ctx context.Context, c *calendar, text string) error {
	select {
	case f.expanding <- struct{}{}:
		defer func() { <-f.expanding }()
	case <-ctx.Done():
		return ctx.Err()
	}
	now := time.Now()
	busy, err := expand(text, c.zone, now.Add(-time.Hour), now.Add(horizon)) // another node's clock may be behind
	if err == nil {
		c.Busy, c.Expanded = busy, now
	}
	return err
}
