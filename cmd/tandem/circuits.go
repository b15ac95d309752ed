package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/internal/admin"
)

func circuitsCommand() *cobra.Command {
	var state string
	cmd := &cobra.Command{Use: "circuits [TRUNK]", Short: "Show, block, unblock and reset circuits", Args: takes(0, 1)}
	r := newRemote(cmd)
	cmd.ValidArgsFunction = complete(r, trunkNames)
	cmd.RunE = r.run(func(c *client, out output, args []string) error {
		trunks, err := get[admin.Trunks](c, "/circuits", queryOf("trunk", strings.Join(args, ""), "state", state))
		if err != nil {
			return err
		}
		return out.show(trunks, func() { out.table("TRUNK,CIRCUITS,STATE,BLOCKED BY,CALL", circuitRows(trunks.Trunks)) })
	})
	cmd.Flags().StringVar(&state, "state", "", "only circuits in this `state`: "+strings.Join(admin.CircuitStates, ", "))
	completeFlag(cmd, "state", cobra.FixedCompletions(admin.CircuitStates, cobra.ShellCompDirectiveNoFileComp))
	cmd.AddCommand(
		orderCommand(r, "block", "Blocking", "Take circuits out of use; their calls go on"),
		orderCommand(r, "unblock", "Unblocking", "Lift our block of circuits"),
		orderCommand(r, "reset", "Resetting", "End the calls on circuits, and have both ends start afresh"),
		orderCommand(r, "query", "Querying", "Ask the exchange how circuits stand, and put right what differs"),
		orderCommand(r, "check", "Checking", "Check the continuity of idle circuits"),
	)
	return cmd
}

func orderCommand(r *remote, verb, doing, short string) *cobra.Command {
	var hardware bool
	cmd := &cobra.Command{
		Use: verb + " TRUNK CIRCUITS", Short: short, Args: takes(2, 2), ValidArgsFunction: complete(r, trunkNames),
		Long: short + ".\nCIRCUITS is like 5, or 1-15,17-31, or all. This does not wait for the exchange: tandem circuits shows its answer.",
		RunE: r.run(func(c *client, out output, args []string) error {
			ordered, err := ask[admin.Ordered](c, "POST /circuits/"+verb, nil, admin.Order{Trunk: args[0], Circuits: args[1], Hardware: hardware})
			if err != nil {
				return err
			}
			return out.show(ordered, func() { out.linef("%s %s of %s.", doing, plural(ordered.Circuits, "circuit"), args[0]) })
		}),
	}
	if strings.HasSuffix(verb, "block") {
		cmd.Flags().BoolVar(&hardware, "hardware", false, "the block for a hardware failure, which ends calls, and not that for maintenance")
	}
	return cmd
}

// circuitRows gives neighbours that stand alike one row.
func circuitRows(trunks []admin.Trunk) (rows [][]string) {
	for _, t := range trunks {
		for rest := t.Circuits; len(rest) > 0; {
			first, cells, n := rest[0], circuitCells(rest[0]), 1
			for n < len(rest) && rest[n].CIC == rest[n-1].CIC+1 && slices.Equal(circuitCells(rest[n]), cells) {
				n++
			}
			run := fmt.Sprint(first.CIC)
			if n > 1 {
				run += fmt.Sprint("-", rest[n-1].CIC)
			}
			rows, rest = append(rows, append([]string{t.Name, run}, cells...)), rest[n:]
		}
	}
	return rows
}

func circuitCells(c admin.Circuit) []string {
	var blocks []string
	if len(c.LocalBlocks) > 0 {
		blocks = append(blocks, "us ("+strings.Join(c.LocalBlocks, ", ")+")")
	}
	if len(c.RemoteBlocks) > 0 {
		blocks = append(blocks, "exchange ("+strings.Join(c.RemoteBlocks, ", ")+")")
	}
	if c.Unconfirmed {
		blocks = append(blocks, "unconfirmed")
	}
	var occupant string
	if c.Call != 0 && c.Outgoing {
		occupant = c.Call.String() + " out"
	} else if c.Call != 0 {
		occupant = c.Call.String() + " in"
	}
	return []string{c.State, strings.Join(blocks, ", "), occupant}
}
