// Tandem is a gateway between the SS7 telephone network and VoIP.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/testbed"
)

// The exit statuses.
const (
	failed   = 1 // a call differs, or the gateway or the demo could not run
	unusable = 2 // a flag or a file is at fault
)

// A failure is an error that is not the input's fault.
type failure struct{ error }

func main() { os.Exit(run()) }

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	root := &cobra.Command{
		Use:           "tandem",
		Short:         "A gateway between the SS7 telephone network and VoIP",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})
	root.AddCommand(demoCommand(), runCommand(), decodeCommand(), replayCommand())

	err := root.ExecuteContext(ctx)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, testbed.ErrDiffers):
		return failed
	}
	fmt.Fprintln(os.Stderr, err)
	if errors.As(err, new(failure)) {
		return failed
	}
	return unusable
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		return info.Main.Version
	}
	return "unknown"
}
