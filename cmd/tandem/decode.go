package main

import (
	"fmt"
	"os/signal"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/testbed"
)

func decodeCommand() *cobra.Command {
	var json bool
	var source testbed.Source
	cmd := &cobra.Command{
		Use:   "decode FILE",
		Short: "Print the SS7 messages of a capture",
		Args:  oneCapture,
		RunE: func(cmd *cobra.Command, args []string) error {
			signal.Reset() // there is nothing to wind down
			source.Path = args[0]
			warnings, err := testbed.Decode(cmd.OutOrStdout(), source, json)
			warn(cmd, warnings)
			return err
		},
	}
	cmd.Flags().BoolVar(&json, "json", false, "print one JSON object a message")
	sourceFlags(cmd, &source)
	return cmd
}

func oneCapture(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("name one pcap or pcapng file: %s FILE", cmd.CommandPath())
	}
	return nil
}

func sourceFlags(cmd *cobra.Command, s *testbed.Source) {
	f := cmd.Flags()
	f.StringVar(&s.Number, "number", "", "only calls whose called or calling number has these `digits`")
	f.StringVar(&s.Circuits, "circuit", "", "only these `circuits`, such as 1-15,17")
	f.StringVar(&s.From, "from", "", "only from this `time`: 2026-03-01T09:30:00Z, 09:30 (UTC), or 90s after the first packet")
	f.StringVar(&s.Until, "until", "", "only up to this `time`")
	f.StringVar(&s.PointCodeFormat, "point-code-format", "", "read point codes as 14, 16 or 24 `bits` (default: worked out)")
	f.StringVar(&s.Variant, "variant", "", "read ISUP as this `variant`, itu or ansi (default: worked out)")
}

func warn(cmd *cobra.Command, warnings []string) {
	for _, w := range warnings {
		cmd.PrintErrln("warning:", w)
	}
}
