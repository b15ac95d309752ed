// Package ssf is the service switching function (SSF): it makes a service control point (SCP) in the
// SS7 network, which speaks INAP or CAP, a service of the call model. Clause numbers are
// those of 3GPP TS 29.078, whose procedures serve for INAP too.
package ssf

import (
	"log/slog"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/sipconv"
)

// Options describe an SCP, and how it is asked.
type Options struct {
	Name          string
	Protocol      inap.Protocol
	Local, Remote sccp.Address
	ServiceKey    int
	// Timeout is Tssf: how long a call waits for instructions.
	Timeout time.Duration
	// ContinueOnFailure lets a call go on when the SCP fails it. Otherwise it is released.
	ContinueOnFailure bool
	Plan              sipconv.Plan
	// Announcements are the recordings, by elementary message ID.
	Announcements map[int]call.Sound
	// Endpoint returns a loop's TCAP endpoint.
	Endpoint func(*loop.Loop) *tcap.Endpoint
	// Malformed is told of each operation that is rejected.
	Malformed func(error)
	Log       *slog.Logger
}

// An SCP is one service at one service control point. All loops share it.
type SCP struct {
	opts Options
	gaps *gaps
}

// New returns an SCP that has not been asked yet.
func New(opts Options) *SCP { return &SCP{opts: opts, gaps: &gaps{}} }

// With returns the same SCP with other options. The call gaps that it has asked for stand.
func (s *SCP) With(opts Options) *SCP { return &SCP{opts: opts, gaps: s.gaps} }

// Ask returns the service for one call, to be armed at AnalysedInfo.
func (s *SCP) Ask() call.Service { return &session{SCP: s} }

// defaultHandling is what a call that waits is told when the SCP has no say. The cause is for a release.
func (s *SCP) defaultHandling(cause call.Cause) call.Instruction {
	if s.opts.ContinueOnFailure {
		return call.Instruction{Action: call.Continue}
	}
	return call.Instruction{Action: call.Clear, Cause: cause}
}
