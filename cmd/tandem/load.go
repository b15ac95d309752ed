package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tandem-gw/tandem/testbed"
)

func loadCommand() *cobra.Command {
	var o testbed.LoadOptions
	cmd := &cobra.Command{
		Use:   "load",
		Short: "Place calls through a running gateway at a set rate, and time them",
		Long: `The load takes the places of the gateway's neighbours, as its configuration names them: the switch at
the far end of each link, and the SIP peers. It places the calls, answers them, and first resets the
trunks' circuits. Without --count or --duration it runs until Ctrl-C, which releases the calls.

The exit status is 0 if no call failed, 1 if one did or the gateway is not there, and 2 if a flag or
the file is at fault.`,
		Example: `  tandem load -c tandem.yaml --rate 1000 --duration 1m --hold 2s
  tandem load -c tandem.yaml --from isup=2,sip,inap --count 5000 --voice 10 --busy 20`,
		Args: takes(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			out := cmd.OutOrStdout()
			if term.IsTerminal(int(os.Stderr.Fd())) {
				out, o.Progress = overProgress{out}, showProgress
			}
			err := testbed.Load(cmd.Context(), out, o)
			if errors.Is(err, testbed.ErrCallsFailed) || errors.Is(err, testbed.ErrNoGateway) {
				return failure{err}
			}
			return err
		},
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.StringVarP(&o.Config, "config", "c", "tandem.yaml", "the gateway's configuration `file`")
	f.StringVar(&o.From, "from", "isup", "place calls by these `protocols`: isup, sip or inap, or a mix like isup=3,sip")
	f.Float64Var(&o.Rate, "rate", 10, "place `N` calls a second")
	f.IntVar(&o.Count, "count", 0, "stop after `N` calls")
	f.DurationVar(&o.Duration, "duration", 0, "stop placing calls after this `time`")
	f.DurationVar(&o.Ring, "ring", 0, "answer after this `time` (default: at once)")
	f.DurationVar(&o.Hold, "hold", time.Second, "hang up this `time` after the answer")
	f.DurationVar(&o.Timeout, "timeout", 10*time.Second, "fail a call that takes this `time` to be set up, or to be cleared")
	f.Float64Var(&o.Voice, "voice", 0, "send RTP both ways on this `percentage` of the calls")
	f.Float64Var(&o.Priority, "priority", 0, "give this `percentage` a caller with priority")
	f.Float64Var(&o.Busy, "busy", 0, "have this `percentage` find the called party busy")
	f.Float64Var(&o.Abandon, "abandon", 0, "give up this `percentage` as they ring")
	f.StringVar(&o.Called, "called", "", "dial this `number` (default: one that the routes or the first trigger take)")
	f.StringVar(&o.Peer, "peer", "", "place the SIP calls as the peer of this `name` (default: the first)")
	f.BoolVar(&o.Remote, "remote", false, "go ahead although the configuration names other machines, which the calls may reach")
	f.BoolVar(&o.JSON, "json", false, "print one JSON object")
	return cmd
}

// showProgress writes over the terminal's last line.
func showProgress(line string) { fmt.Fprint(os.Stderr, "\r\x1b[K", line) }

// overProgress is output that first wipes that line.
type overProgress struct{ io.Writer }

func (o overProgress) Write(text []byte) (int, error) {
	showProgress("")
	return o.Writer.Write(text)
}
