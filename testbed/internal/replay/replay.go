// Package replay puts Tandem in the place of one signalling point of a capture. It sends the other
// points' messages over an M3UA link, plays the SIP side so that each call takes its captured
// course, and compares what Tandem sends with what that point sent.
package replay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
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
	var s *survey
	err := read(o, func(r *capture.Reader) (err error) {
		s, err = takeSurvey(ctx, r, func() { o.Progress(surveyShare * fraction(r)) })
		return err
	})
	if err != nil {
		return Summary{}, err
	}
	own, err := s.choose(o)
	if err != nil {
		return Summary{}, err
	}
	l, err := newLayout(s, own, o)
	if err != nil {
		return Summary{}, err
	}
	st, err := newStage(ctx, l, o)
	if err != nil {
		return Summary{}, err
	}
	defer st.close()

	d := &director{Options: o, stage: st, frames: s.lastFrame, summary: Summary{PointCode: own, Maintenance: map[string]int{}}}
	d.Progress = func(done float64) { o.Progress(surveyShare + (1-surveyShare)*done) }
	err = read(o, func(r *capture.Reader) error { return d.run(ctx, r) })
	return d.summary, err
}

func read(o Options, use func(*capture.Reader) error) error {
	r, err := capture.Open(o.Path, o.Capture)
	if err != nil {
		return err
	}
	defer r.Close()
	return use(r)
}

func fraction(r *capture.Reader) float64 {
	done, total := r.Progress()
	return float64(done) / float64(max(1, total))
}

// A director starts the calls in their captured order, and collects their results.
type director struct {
	Options
	stage   *stage
	summary Summary
	frames  int // up to the last IAM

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
		d.summary.count(result.Outcome)
		d.Progress(float64(result.Frame) / float64(d.frames))
		if err := d.Report(result); err != nil {
			cancel(err)
		}
	}
	for kind, count := range calls.maintenance {
		d.summary.Maintenance[kind.String()] = count
	}
	d.summary.Strays = calls.strays
	d.summary.Warnings = append(append([]string{}, r.Warnings()...), d.stage.notes...)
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
		if d.wanted(c, calls.reader.Start()) {
			result := make(chan Result, 1)
			results <- result
			d.start(ctx, c, result)
		}
	}
	return nil
}

func (d *director) wanted(c *capturedCall, start time.Time) bool {
	iam, f := c.iam(), d.Filter
	return f.MatchCircuit(iam.CIC) && f.MatchTime(iam.at, start) &&
		(f.MatchNumber(c.called()) || f.MatchNumber(sim.NumberOf(iam.Message, isup.ParamCallingPartyNumber)))
}

// start plays a call, once its time has come and its trunk has room for it.
func (d *director) start(ctx context.Context, c *capturedCall, result chan<- Result) {
	own := d.stage.own
	p := &performance{stage: d.stage, call: c, outgoing: c.origin == own, speed: d.Speed}
	neighbour := c.origin
	if p.outgoing {
		neighbour = c.destination
	}
	p.trunk = d.stage.homes[home{neighbour, c.iam().CIC}]
	if !p.outgoing && c.destination != own || p.trunk == nil {
		c.flaw = fmt.Sprintf("it is not between point code %d and another", own)
	}
	if c.flaw != "" {
		skipped := describe(c, own)
		skipped.Outcome, skipped.Reason = Skipped, c.flaw
		result <- skipped
		return
	}
	d.awaitTime(ctx, c.iam().at)
	p.inbox = make(chan arrival, 32)
	if p.outgoing {
		p.trunk.outgoing <- struct{}{}
	} else {
		p.circuit = home{p.trunk.PointCode, p.trunk.incoming.take(c.iam().CIC)}
		d.stage.enter(p)
	}
	go func() {
		r := p.run(ctx)
		if p.outgoing {
			<-p.trunk.outgoing
		} else {
			p.trunk.incoming.give(p.circuit.cic)
		}
		result <- r
	}()
}

func (d *director) awaitTime(ctx context.Context, captured time.Time) {
	if d.Speed == 0 {
		return
	}
	if d.began.IsZero() {
		d.began, d.first = time.Now(), captured
	}
	select {
	case <-time.After(time.Until(d.began.Add(time.Duration(float64(captured.Sub(d.first)) / d.Speed)))):
	case <-ctx.Done():
	}
}
