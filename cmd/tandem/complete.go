package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/internal/admin"
	"github.com/tandem-gw/tandem/internal/record"
)

// completionWait is how long a shell may be kept waiting.
const completionWait = 2 * time.Second

// A lister asks the gateway for words to offer. A failure gives none, since a shell has nowhere to show it.
type lister func(*client) []string

// complete offers a command's first argument.
func complete(r *remote, list lister) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, begun string) ([]string, cobra.ShellCompDirective) {
		if len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return completeAlways(r, list)(cmd, args, begun)
	}
}

func completeAlways(r *remote, list lister) cobra.CompletionFunc {
	return func(cmd *cobra.Command, _ []string, _ string) (words []string, _ cobra.ShellCompDirective) {
		ctx, cancel := context.WithTimeout(cmd.Context(), completionWait)
		defer cancel()
		if c, err := r.connect(ctx); err == nil {
			words = list(c)
		}
		return words, cobra.ShellCompDirectiveNoFileComp
	}
}

func completeFlag(cmd *cobra.Command, flag string, offer cobra.CompletionFunc) {
	if err := cmd.RegisterFlagCompletionFunc(flag, offer); err != nil {
		panic(err) // there is no such flag
	}
}

func trunkNames(c *client) (names []string) {
	all, _ := get[admin.Trunks](c, "/trunks", nil)
	for _, t := range all.Trunks {
		names = append(names, safe(t.Name))
	}
	return names
}

func partyNames(c *client) []string {
	names := trunkNames(c)
	all, _ := get[admin.Peers](c, "/peers", nil)
	for _, p := range all.Peers {
		names = append(names, safe(p.Name))
	}
	return names
}

func tokenNames(c *client) (names []string) {
	all, _ := get[admin.Tokens](c, "/tokens", nil)
	for _, t := range all.Tokens {
		names = append(names, safe(t.Name))
	}
	return names
}

func liveCalls(c *client) (ids []string) {
	page, _ := get[admin.Calls](c, "/calls", queryOf("limit", "20"))
	for _, live := range page.Calls {
		ids = append(ids, cobra.CompletionWithDesc(live.ID.String(), safe(live.Caller+" to "+live.Dialled)))
	}
	return ids
}

func recentCalls(c *client) []string {
	ids := liveCalls(c)
	page, _ := get[record.Page](c, "/records", queryOf("limit", "20"))
	for _, r := range page.Records {
		ids = append(ids, cobra.CompletionWithDesc(r.ID.String(), safe(r.Caller+" to "+r.Dialled)))
	}
	return ids
}
