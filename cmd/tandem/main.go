// Tandem is a gateway between the SS7 telephone network and VoIP.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/internal/admin"
	"github.com/tandem-gw/tandem/testbed"
)

// The exit statuses.
const (
	failed   = 1 // a call differs, or the gateway could not run, be reached or do as asked
	unusable = 2 // a flag or a file is at fault
)

// A failure is an error that is not the input's fault.
type failure struct{ error }

func main() { os.Exit(run()) }

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	cobra.EnableCommandSorting = false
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
	addGroup(root, "Setting up a gateway:", initCommand(), checkCommand(), routeCommand(), runCommand())
	addGroup(root, "Operating one that runs:", statusCommand(), circuitsCommand(), callsCommand(), recordsCommand(), traceCommand(),
		reloadCommand(), drainCommand(), numbersCommand(), tokensCommand(), auditCommand())
	addGroup(root, "Trying it without a network:", demoCommand(), decodeCommand(), replayCommand(), loadCommand())

	err := root.ExecuteContext(ctx)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, testbed.ErrDiffers):
		return failed
	}
	fmt.Fprintln(os.Stderr, safeLines(err.Error()))
	if errors.As(err, new(failure)) {
		return failed
	}
	return unusable
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = title
	}
	root.AddCommand(commands...)
}

// takes checks the number of a command's arguments, and shows its form if that is wrong.
func takes(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return fmt.Errorf("the command is: %s %s; see %s --help", cmd.Parent().CommandPath(), cmd.Use, cmd.CommandPath())
		}
		return nil
	}
}

func version() string { return admin.Version() }
