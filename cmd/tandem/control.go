package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/internal/admin"
)

const drainPoll = 250 * time.Millisecond

func reloadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "reload", Short: "Have the gateway read its configuration again", Args: cobra.NoArgs,
		Long: "Have the gateway read the file that it was started with again. A file with a fault changes nothing.",
	}
	cmd.RunE = newRemote(cmd).run(func(c *client, out output, _ []string) error {
		if err := c.order("POST /reload"); err != nil {
			return err
		}
		return out.show(map[string]bool{"reloaded": true}, func() { out.linef("Reloaded.") })
	})
	return cmd
}

func drainCommand() *cobra.Command {
	var cancel, noWait bool
	var timeout time.Duration
	cmd := &cobra.Command{
		Use: "drain", Short: "Refuse new calls, and wait for the rest to end", Args: cobra.NoArgs,
		Long: "Refuse new calls, and wait for the rest to end. The gateway goes on refusing them, even if the wait is\n" +
			"interrupted, until tandem drain --cancel or a restart.",
	}
	cmd.RunE = newRemote(cmd).run(func(c *client, out output, _ []string) error {
		route := "POST /drain"
		if cancel {
			route = "DELETE /drain"
		}
		d, err := ask[admin.Drain](c, route, nil, nil)
		if err == nil && !cancel && !noWait {
			d, err = awaitDrain(c, out, d, timeout)
		}
		if err != nil {
			return err
		}
		return out.show(d, func() { out.linef("%s", drainText(d)) })
	})
	cmd.Flags().BoolVar(&cancel, "cancel", false, "take new calls again")
	cmd.Flags().BoolVar(&noWait, "no-wait", false, "return at once")
	cmd.Flags().DurationVar(&timeout, "timeout", 0, "give up waiting after this `time`, such as 10m, with exit status 1")
	cmd.MarkFlagsMutuallyExclusive("cancel", "no-wait", "timeout")
	return cmd
}

func drainText(d admin.Drain) string {
	switch {
	case !d.Draining:
		return "New calls are taken."
	case d.Calls == 0:
		return "Drained: no call is left. New ones are refused until tandem drain --cancel."
	default:
		return "Draining: " + plural(d.Calls, "call") + " left."
	}
}

func awaitDrain(c *client, out output, d admin.Drain, timeout time.Duration) (_ admin.Drain, err error) {
	began, said, saidAt := time.Now(), 0, time.Time{}
	for d.Calls > 0 && d.Draining && err == nil {
		if d.Calls != said && time.Since(saidAt) >= time.Second {
			said, saidAt = d.Calls, time.Now()
			out.notef("%s", drainText(d))
		}
		if time.Sleep(drainPoll); c.ctx.Err() != nil || timeout > 0 && time.Since(began) >= timeout {
			return d, failure{fmt.Errorf("gave up waiting with %s left; new ones are refused until tandem drain --cancel", plural(d.Calls, "call"))}
		}
		d, err = get[admin.Drain](c, "/drain", nil)
	}
	if err == nil && !d.Draining {
		err = failure{errors.New("the drain has been cancelled")}
	}
	return d, err
}
