package main

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/internal/admin"
)

// An overview is several of the API's answers as one.
type overview struct {
	admin.Status
	admin.Links
	admin.Trunks
	admin.Peers
	admin.Alarms
}

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "status", Short: "Show the links, trunks, peers and alarms", Args: cobra.NoArgs}
	cmd.RunE = newRemote(cmd).run(func(c *client, out output, _ []string) (err error) {
		var o overview
		if o.Status, err = get[admin.Status](c, "/status", nil); err != nil {
			return err
		}
		var errs [4]error
		o.Links, errs[0] = get[admin.Links](c, "/links", nil)
		o.Trunks, errs[1] = get[admin.Trunks](c, "/trunks", nil)
		o.Peers, errs[2] = get[admin.Peers](c, "/peers", nil)
		o.Alarms, errs[3] = get[admin.Alarms](c, "/alarms", nil)
		if err := cmp.Or(errs[:]...); err != nil {
			return err
		}
		return out.show(o, func() { o.print(out) })
	})
	return cmd
}

func (o *overview) print(out output) {
	state := "ready"
	if o.Draining {
		state = "DRAINING"
	} else if !o.Ready {
		state = "NOT READY"
	}
	out.linef("Tandem %s on %s: %s, up %s", o.Version, o.Node, state, span(time.Duration(o.Uptime)*time.Second))
	out.linef("%s in progress; %s and %s in the last %s", plural(o.Calls, "call"), plural(sum(o.History.Attempts), "attempt"),
		plural(sum(o.History.Answers), "answer"), span(time.Duration(len(o.History.Attempts))*time.Second))
	section := func(heading string, rows [][]string) {
		if len(rows) > 0 {
			out.linef("")
			out.table(heading, rows)
		}
	}
	section("LINK,PROTOCOL,STATE,FAR END,SENT,RECEIVED,FAILURES", rowsOf(o.Links.Links, func(l admin.Link) []string {
		return []string{l.Name, l.Protocol, l.State, l.Peer, fmt.Sprint(l.Sent), fmt.Sprint(l.Received), fmt.Sprint(l.Failures)}
	}))
	section("TRUNK,"+strings.ToUpper(strings.Join(admin.CircuitStates, ",")), rowsOf(o.Trunks.Trunks, trunkRow))
	section("PEER,ADDRESS,STATE,CALLS,REFUSED", rowsOf(o.Peers.Peers, peerRow))
	section("SERVICE,TYPE", rowsOf(o.Services, func(s admin.Service) []string { return []string{s.Name, s.Type} }))
	section("ALARM,SINCE,SUBJECT,MEANING", rowsOf(o.Alarms.Alarms, func(a admin.Alarm) []string {
		return []string{a.Kind, clock(a.Since), a.Subject, strings.Join(strings.Fields(a.Text), " ")}
	}))
	if len(o.Alarms.Alarms) == 0 {
		out.linef("")
		out.linef("No alarms.")
	}
}

func trunkRow(t admin.Trunk) []string {
	row := []string{t.Name}
	for _, state := range admin.CircuitStates {
		row = append(row, strconv.Itoa(t.Counts[state]))
	}
	return row
}

func peerRow(p admin.Peer) []string {
	state := "up"
	if !p.Up {
		state = "down"
	} else if !p.Probed {
		state = "not probed"
	}
	return []string{p.Name, p.Address, state, strconv.Itoa(p.Calls), fmt.Sprint(p.Refused)}
}

func sum(counts []uint64) (total int) {
	for _, n := range counts {
		total += int(n)
	}
	return total
}
