// Package replay puts Tandem in the place of one signalling point of a capture. It sends the other
// points' messages over an M3UA link, plays the SIP side so that each call takes its captured
// course, and compares what Tandem sends with what that point sent.
//
// A call is an ISUP call or an INAP or CAP dialogue. What is particular to each is in the files whose
// names start with isup and with in.
package replay

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
)

// How many calls may be under way, or be waiting for an earlier one's result.
const (
	callsAtFullSpeed = 256
	callsInTime      = 100000
)

// Options say what to replay, and how.
type Options struct {
	Path    string
	Capture capture.Options
	Filter  capture.Filter
	As      string  // the point code to stand in for; may be empty
	Speed   float64 // times the captured pace; 0 is as fast as cause and effect allow
	Config  *config.Config
	ENUM    bool // ask the configuration's ENUM servers
	Tap     tap.Tap
	// Progress is told how much is done, from 0 to 1.
	Progress func(float64)
	// Report takes each call's result, in the order in which the calls began.
	Report func(Result) error
}

// Run replays a capture. It reads the file twice: first to learn what gateway it needs.
func Run(ctx context.Context, o Options) (Summary, error) {
	// The first reading is by far the quicker.
	const surveyShare = 0.1
	r, err := capture.Open(o.Path, o.Capture)
	if err != nil {
		return Summary{}, err
	}
	defer r.Close()
	s, err := takeSurvey(ctx, r, func() { o.Progress(surveyShare * fraction(r)) })
	if err == nil {
		err = r.Restart()
	}
	if err != nil {
		return Summary{}, err
	}
	t, err := openTheatre(ctx, s, o)
	if err != nil {
		return Summary{}, err
	}
	defer t.close()

	summary := Summary{PointCode: t.own, Maintenance: map[string]int{}, NotCompared: map[string]int{}}
	d := &director{Options: o, theatre: t, frames: s.lastFrame, summary: summary}
	d.Progress = func(done float64) { o.Progress(surveyShare + (1-surveyShare)*done) }
	err = d.run(ctx, r)
	return d.summary, err
}

func fraction(r *capture.Reader) float64 {
	done, total := r.Progress()
	return float64(done) / float64(max(1, total))
}

// A director starts the calls in their captured order, and collects their results.
type director struct {
	Options
	theatre *theatre
	summary Summary
	frames  int // up to the last call's first

	began, first time.Time // when the first call was started, and when it was captured
}

func (d *director) run(ctx context.Context, r *capture.Reader) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	limit := callsAtFullSpeed
	if d.Speed > 0 {
		limit = callsInTime
	}
	calls, results := newAssembler(r), make(chan chan Result, limit)
	go func() {
		defer close(results)
		if err := d.startAll(ctx, calls, results); err != nil {
			cancel(err)
		}
	}()
	for pending := range results {
		result := <-pending
		if ctx.Err() != nil {
			continue
		}
		d.summary.count(result)
		d.Progress(float64(result.Frame) / float64(d.frames))
		if err := d.Report(result); err != nil {
			cancel(err)
		}
	}
	for kind, count := range calls.circuits.maintenance {
		d.summary.Maintenance[kind.String()] = count
	}
	d.summary.Strays, d.summary.StrayTCAP = calls.circuits.strays, calls.dialogues.strays
	d.summary.Warnings = append(append([]string{}, r.Warnings()...), d.theatre.notes...)
	return context.Cause(ctx)
}

func (d *director) startAll(ctx context.Context, calls *assembler, results chan<- chan Result) error {
	for ctx.Err() == nil {
		c, err := calls.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		if d.Filter.MatchTime(c.head().at, calls.reader.Start()) && c.passes(d.Filter) {
			result := make(chan Result, 1)
			results <- result
			d.start(ctx, c, result)
		}
	}
	return nil
}

// start plays a call, once its time has come and its stage has room for it.
func (d *director) start(ctx context.Context, c capturedCall, result chan<- Result) {
	p, flaw := c.cast(d.theatre)
	if p == nil {
		skipped := c.describe(d.theatre.own)
		skipped.Outcome, skipped.Reason = Skipped, flaw
		result <- skipped
		return
	}
	d.awaitTime(ctx, c.head().at)
	p.enter()
	go func() { result <- p.run(ctx) }()
}

func (d *director) awaitTime(ctx context.Context, captured time.Time) {
	if d.Speed == 0 {
		return
	}
	if d.began.IsZero() {
		d.began, d.first = time.Now(), captured
	}
	select {
	case <-time.After(time.Until(d.began.Add(atSpeed(captured.Sub(d.first), d.Speed)))):
	case <-ctx.Done():
	}
}
