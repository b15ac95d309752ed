package main

import (
	"cmp"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/internal/admin"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/record"
)

func callsCommand() *cobra.Command {
	var limit uint
	cmd := &cobra.Command{Use: "calls", Short: "Show the calls in progress, or release one", Args: cobra.NoArgs}
	r := newRemote(cmd)
	cmd.RunE = r.run(func(c *client, out output, _ []string) error {
		all := admin.Calls{Calls: []admin.Call{}}
		for more := true; more; more = all.Next != 0 && len(all.Calls) < int(limit) {
			page, err := get[admin.Calls](c, "/calls", pageQuery(queryOf(), all.Next, int(limit)-len(all.Calls)))
			if err != nil {
				return err
			}
			all = admin.Calls{Calls: append(all.Calls, page.Calls...), Total: page.Total, Next: page.Next}
		}
		return out.show(all, func() {
			if out.table("CALL,STATE,FOR,CALLER,CALLED,FROM,TO", rowsOf(all.Calls, callRow)); all.Next != 0 {
				out.notef("These are the latest %d of %d: raise --limit for more.", len(all.Calls), all.Total)
			}
		})
	})
	cmd.Flags().UintVarP(&limit, "limit", "n", 100, "show at most this `many`")
	cmd.AddCommand(&cobra.Command{
		Use: "release CALL", Short: "End a call, with cause 16", Args: takes(1, 1), ValidArgsFunction: complete(r, liveCalls),
		RunE: r.run(func(c *client, out output, args []string) error {
			id, err := call.ParseID(args[0])
			if err != nil {
				return err
			}
			if err := c.order("POST /calls/" + id.String() + "/release"); err != nil {
				return err
			}
			return out.show(map[string]call.ID{"released": id}, func() { out.linef("Released %s.", id) })
		}),
	})
	return cmd
}

// pageQuery adds to a query what asks for the next page, of up to so many.
func pageQuery(query url.Values, next call.ID, wanted int) url.Values {
	query.Set("limit", strconv.Itoa(min(wanted, record.MaxPage)))
	if next != 0 {
		query.Set("next", next.String())
	}
	return query
}

func callRow(c admin.Call) []string {
	return []string{
		c.ID.String(), c.State, span(time.Since(cmp.Or(c.Answered, c.Started))),
		callerText(c.Caller, c.Withheld), calledText(c.Dialled, c.Called), partyText(c.From), partyText(c.To),
	}
}

func callerText(number string, withheld bool) string {
	if withheld {
		return strings.TrimSpace(number + " (withheld)")
	}
	return number
}

func calledText(dialled, called string) string {
	if called == "" || called == dialled {
		return dialled
	}
	return dialled + " > " + called
}

func partyText(p record.Party) string {
	if p.Circuit != nil {
		return fmt.Sprintf("%s/%d", p.Name, *p.Circuit)
	}
	return p.Name
}
