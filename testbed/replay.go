package testbed

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/testbed/internal/replay"
)

// ErrDiffers is Replay's error when it ran to the end, and a call came out differently.
var ErrDiffers = errors.New("a call differs from the capture")

// ReplayOptions are the flags of the replay command. Each may be left out.
type ReplayOptions struct {
	As      string  // the point code to stand in for
	Speed   float64 // times the captured pace; 0 is as fast as cause and effect allow
	Config  string  // a configuration file whose routes are tried
	ENUM    bool    // ask that file's ENUM servers
	Pcap    string  // a file in which to record the signalling
	HTML    string  // a file in which to write a report
	JSON    bool
	Verbose bool // show the calls that match too
	// Progress is told how much is done, from 0 to 1.
	Progress func(float64)
}

// Replay plays a capture's calls through a gateway, and prints how each came out.
func Replay(ctx context.Context, out io.Writer, source Source, o ReplayOptions) (warnings []string, err error) {
	opts, err := o.parse(source)
	if err != nil {
		return nil, err
	}
	var printer replay.Printer = &replay.TextPrinter{Out: out, Verbose: o.Verbose}
	if o.JSON {
		printer = &replay.JSONPrinter{Out: out}
	}
	var report bytes.Buffer
	if o.HTML != "" {
		printer = replay.Printers{printer, &replay.HTMLPrinter{Out: &report, Title: filepath.Base(source.Path)}}
	}
	opts.Report = printer.Result
	var summary replay.Summary
	err = recording(o.Pcap, func(t tap.Tap) (err error) {
		opts.Tap = t
		summary, err = replay.Run(ctx, opts)
		return err
	})
	if err == nil {
		err = printer.Summary(summary)
	}
	if err == nil && o.HTML != "" {
		err = os.WriteFile(o.HTML, report.Bytes(), 0o666)
	}
	if err == nil && summary.Calls == 0 {
		summary.Warnings = append(summary.Warnings, "no call passes the filter")
	}
	if err == nil && summary.Differs > 0 {
		err = ErrDiffers
	}
	return summary.Warnings, err
}

func (o ReplayOptions) parse(source Source) (opts replay.Options, err error) {
	opts = replay.Options{Path: source.Path, As: o.As, Speed: o.Speed, ENUM: o.ENUM, Progress: o.Progress}
	if o.Progress == nil {
		opts.Progress = func(float64) {}
	}
	const slowest = 0.001
	switch {
	case o.Speed != 0 && (o.Speed < slowest || math.IsNaN(o.Speed)):
		return opts, errors.New("--speed must be 0.001 or more: 1 is the captured pace, and 10 is ten times that")
	case o.ENUM && o.Config == "":
		return opts, errors.New("--enum needs -c, with a configuration that names the servers")
	case sameFile(o.Pcap, source.Path) || sameFile(o.Pcap, o.Config):
		return opts, errors.New("--pcap would overwrite a file that the replay reads: give it another name")
	case sameFile(o.HTML, source.Path) || sameFile(o.HTML, o.Config):
		return opts, errors.New("--html would overwrite a file that the replay reads: give it another name")
	}
	if opts.Capture, opts.Filter, err = source.parse(); err != nil {
		return opts, err
	}
	if o.Config != "" {
		opts.Config, err = config.Load(o.Config)
	}
	return opts, err
}

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}
