package testbed

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/testbed/internal/load"
)

// Load's errors that are not the input's fault wrap one of these.
var (
	ErrCallsFailed = errors.New("calls failed")
	ErrNoGateway   = load.ErrNoGateway
)

// LoadOptions are the flags of the load command.
type LoadOptions struct {
	Config string  // the gateway's configuration file
	From   string  // the calls' protocols and their weights, like "isup=3,sip"
	Rate   float64 // calls a second
	// The first of these to be reached ends the placing of calls. Zero is no bound.
	Count    int
	Duration time.Duration

	Ring, Hold, Timeout            time.Duration
	Voice, Priority, Busy, Abandon float64 // percentages of the calls
	Called, Peer                   string  // may be empty
	Remote                         bool    // allow addresses of other machines
	JSON                           bool
	// Progress is given a line on how the run is going, a few times a second. It may be nil.
	Progress func(string)
}

// Load places calls through a running gateway, from the places of its neighbours, and prints how they
// went. When ctx ends it releases them, and still prints. Meanwhile the process uses one core.
func Load(ctx context.Context, out io.Writer, o LoadOptions) error {
	mix, err := load.ParseMix(o.From)
	if err != nil {
		return err
	}
	cfg, err := config.Load(o.Config)
	if err != nil {
		return err
	}
	opts := load.Options{
		Mix: mix, Rate: o.Rate, Count: o.Count, Duration: o.Duration, Ring: o.Ring, Hold: o.Hold, Timeout: o.Timeout,
		Voice: o.Voice, Priority: o.Priority, Busy: o.Busy, Abandon: o.Abandon, Called: o.Called, Peer: o.Peer, Remote: o.Remote,
	}
	if o.Progress != nil {
		opts.Progress = func(p load.Progress) { o.Progress(describeProgress(p)) }
	}
	defer load.Dedicate()()
	report, err := load.Run(ctx, cfg, opts)
	switch {
	case err != nil:
		return err
	case o.JSON:
		err = json.NewEncoder(out).Encode(report)
	default:
		_, err = fmt.Fprint(out, report)
	}
	if err == nil && report.Failed > 0 {
		return fmt.Errorf("%d of %d %w", report.Failed, report.Placed, ErrCallsFailed)
	}
	return err
}

func describeProgress(p load.Progress) string {
	placed := fmt.Sprint(p.Placed)
	if p.Total < math.MaxInt {
		placed += fmt.Sprint(" of ", p.Total)
	}
	return fmt.Sprintf("%s placed, %d in progress, %d failed", placed, p.Active, p.Failed)
}
