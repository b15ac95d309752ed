package main

import (
	"bufio"
	"cmp"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tandem-gw/tandem/testbed"
)

func replayCommand() *cobra.Command {
	var source testbed.Source
	var o testbed.ReplayOptions
	cmd := &cobra.Command{
		Use:   "replay FILE",
		Short: "Replay a capture's calls through Tandem, and compare",
		Long: `Tandem stands in for one signalling point of the capture. The other points' messages are sent to it,
and what it sends is compared with what that point sent. No traffic leaves this machine.

The exit status is 0 if no call differs, 1 if one does, and 2 if the file cannot be used.`,
		Args: oneCapture,
		RunE: func(cmd *cobra.Command, args []string) error {
			source.Path = args[0]
			screen := newScreen(cmd.OutOrStdout())
			o.Progress = screen.progress
			warnings, err := testbed.Replay(cmd.Context(), screen, source, o)
			err = cmp.Or(screen.close(), err)
			warn(cmd, warnings)
			return err
		},
	}
	f := cmd.Flags()
	f.StringVar(&o.As, "as", "", "stand in for this `point-code` (default: the one that receives the first IAM, or else the first InitialDP)")
	f.Float64Var(&o.Speed, "speed", 0, "keep the captured timing, `N` times as fast (default: no waiting)")
	f.StringVarP(&o.Config, "config", "c", "", "try the numbering, routes and cause tables in this `file`")
	f.BoolVar(&o.ENUM, "enum", false, "with -c, send the called numbers to its ENUM servers")
	f.StringVar(&o.Pcap, "pcap", "", pcapUsage)
	f.StringVar(&o.HTML, "html", "", "also write a report with ladders to this `file`")
	f.BoolVar(&o.JSON, "json", false, "print one JSON object")
	f.BoolVarP(&o.Verbose, "verbose", "v", false, "show the calls that match too")
	sourceFlags(cmd, &source)
	return cmd
}

// A screen is standard output, with a progress bar below it where standard error is a terminal.
type screen struct {
	out *bufio.Writer
	bar *progressbar.ProgressBar
}

const barSteps = 1000

func newScreen(out io.Writer) *screen {
	s := &screen{out: bufio.NewWriter(out)}
	if term.IsTerminal(int(os.Stderr.Fd())) {
		s.bar = progressbar.NewOptions(barSteps+1, progressbar.OptionSetWriter(os.Stderr),
			progressbar.OptionSetDescription("replaying"), progressbar.OptionThrottle(100*time.Millisecond))
	}
	return s
}

// The bar is an ornament: its errors do not matter.
func (s *screen) progress(done float64) {
	if s.bar != nil {
		_ = s.bar.Set(int(done * barSteps))
	}
}

func (s *screen) Write(text []byte) (int, error) {
	if s.bar == nil {
		return s.out.Write(text)
	}
	_ = s.bar.Clear()
	n, err := s.out.Write(text)
	return n, cmp.Or(err, s.out.Flush())
}

func (s *screen) close() error {
	if s.bar != nil {
		_ = s.bar.Clear()
	}
	return s.out.Flush()
}
