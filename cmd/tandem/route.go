package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/internal/admin"
	"github.com/tandem-gw/tandem/internal/gateway"
)

func routeCommand() *cobra.Command {
	var named, from string
	cmd := &cobra.Command{
		Use: "route NUMBER", Short: "Explain where a call would go, and why", Args: takes(1, 1), ValidArgsFunction: cobra.NoFileCompletions,
		Long: "Explain where a call would go, and why. This needs only the configuration, and no gateway that runs.\n" +
			"It asks the ENUM servers, and nobody else.",
		Example: "  tandem route +441632960001\n  tandem route 01632960001 --from exchange",
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, _, err := loadConfig(named)
			if err != nil {
				return err
			}
			e, err := gateway.Explain(cmd.Context(), cfg, args[0], from)
			if err != nil {
				return err
			}
			out := outputOf(cmd)
			return out.show(e, func() { printExplanation(out, e) })
		},
	}
	configFlag(cmd, &named)
	cmd.Flags().StringVar(&from, "from", "", "the trunk, peer or service that the call comes from, by `name` (default: each that makes a difference)")
	cmd.Flags().Bool("json", false, "print JSON")
	completeFlag(cmd, "from", func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
		return sourceNames(named), cobra.ShellCompDirectiveNoFileComp
	})
	return cmd
}

func sourceNames(named string) (names []string) {
	if cfg, _, err := loadConfig(named); err == nil {
		for _, t := range cfg.Trunks {
			names = append(names, t.Name)
		}
		for _, p := range cfg.SIP.Peers {
			names = append(names, p.Name)
		}
		for _, s := range cfg.Services {
			names = append(names, s.Name)
		}
	}
	return names
}

func printExplanation(out output, e admin.Explanation) {
	out.linef("%s is read as %s: %s.", e.Dialled, e.Number, e.Reading)
	for _, other := range e.Others {
		printRoute(out, other.From, other)
	}
	if len(e.Others) > 0 {
		printRoute(out, "any other source", e)
	} else {
		printRoute(out, cmp.Or(e.From, "any source"), e)
	}
}

func printRoute(out output, source string, e admin.Explanation) {
	out.linef("")
	if e.Route == nil {
		out.linef("From %s: %s.", source, e.Why)
		return
	}
	out.linef("From %s: route %d, since %s.", source, e.Route.Position, e.Why)
	var changes []string
	if e.Route.Strip > 0 {
		changes = append(changes, fmt.Sprint("strip ", e.Route.Strip))
	}
	if e.Route.Prepend != "" {
		changes = append(changes, "prepend "+e.Route.Prepend)
	}
	if len(changes) > 0 && e.Called != "" {
		out.linef("  With %s, the number becomes %s.", strings.Join(changes, " and "), e.Called)
	}
	if e.Ask != "" {
		out.linef("  The SCP %s is asked first, and may change the number or end the call.", e.Ask)
	}
	for i, entry := range e.Entries {
		if entry.Kind == "enum" {
			out.linef("  %d. ENUM: %s", i+1, entry.Detail)
		} else {
			out.linef("  %d. %s %s: %s", i+1, entry.Kind, entry.Name, entry.Detail)
		}
		for _, target := range entry.Targets {
			out.linef("       %s", target)
		}
	}
}
