package main

import (
	"errors"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/testbed"
)

const pcapUsage = "record the SS7 and SIP messages in this `file`, for Wireshark"

func demoCommand() *cobra.Command {
	var pcap string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Make calls between a simulated switch, a SIP phone and a SIP service",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			err := testbed.Demo(cmd.Context(), cmd.OutOrStdout(), pcap)
			if err == nil || errors.As(err, new(*fs.PathError)) {
				return err
			}
			return failure{err}
		},
	}
	cmd.Flags().StringVar(&pcap, "pcap", "", pcapUsage)
	return cmd
}
