package main

import (
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/testbed"
)

const pcapUsage = "record the SS7 and SIP messages in this `file`, for Wireshark"

func demoCommand() *cobra.Command {
	var (
		pcap, listen string
		serving      bool
	)
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Make calls between a simulated switch, a SIP phone and a SIP service",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			switch {
			case serving:
				return serveDemo(cmd, listen, pcap)
			case cmd.Flags().Changed("listen"):
				return errors.New("--listen is the address of the console, which only --serve starts: add --serve")
			default:
				return demoFailure(testbed.Demo(cmd.Context(), cmd.OutOrStdout(), pcap))
			}
		},
	}
	cmd.Flags().BoolVar(&serving, "serve", false, "keep mixed traffic flowing until Ctrl-C, with the console and the hosted services")
	cmd.Flags().StringVar(&listen, "listen", "", "with --serve, the console's `address` (default 127.0.0.1:8080, or any port if that is taken)")
	cmd.Flags().StringVar(&pcap, "pcap", "", pcapUsage)
	return cmd
}

func serveDemo(cmd *cobra.Command, listen, pcap string) error {
	address, err := netip.ParseAddrPort(listen)
	if err != nil && cmd.Flags().Changed("listen") {
		return fmt.Errorf("--listen: %q is not an IP address and a port: give one like 127.0.0.1:8080", listen)
	}
	ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGHUP) // closing the terminal removes the data too
	defer stop()
	return demoFailure(testbed.ServeDemo(ctx, cmd.OutOrStdout(), address, pcap))
}

// demoFailure blames the input only for a file.
func demoFailure(err error) error {
	if err == nil || errors.As(err, new(*fs.PathError)) {
		return err
	}
	return failure{err}
}
