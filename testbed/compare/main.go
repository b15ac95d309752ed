//go:build linux

// Compare builds Tandem, measures it beside its peers, and prints the table of docs/performance.md.
//
//	go run ./testbed/compare [-rows cpu,delay] [-rounds 5]
//
// It sends traffic only to loopback addresses.
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
)

// A row is one measurement. Each round of it gives the same figures anew.
type row struct {
	name    string
	rounds  int // unless the flag says otherwise
	measure func(*bench) ([]figure, error)
	// onRequest leaves it out of a run that names no rows.
	onRequest bool
}

var rows = []row{
	{name: "cpu", rounds: 3, measure: cpuPerCall},
	{name: "relay", rounds: 3, measure: relayedPacket},
	{name: "rate", rounds: 3, measure: highestRate},
	{name: "delay", rounds: 3, measure: setUpDelay},
	{name: "heap", rounds: 1, measure: heapPerCall},
	{name: "route", rounds: 3, measure: timeToRoute},
	{name: "overload", rounds: 3, measure: overloaded, onRequest: true},
	{name: "soak", rounds: 1, measure: soak, onRequest: true},
}

func main() {
	log.SetFlags(log.Ltime)
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	b := &bench{ctx: ctx}
	names := flag.String("rows", "", "measure these `rows`, of "+nameRows(rows)+" (default: all but overload and soak)")
	rounds := flag.Int("rounds", 0, "measure each row `N` times (default: 3, or 1 for a slow one)")
	flag.BoolVar(&b.quick, "quick", false, "only see that the rows work: one short round, whose figures mean nothing")
	flag.StringVar(&b.binary, "binary", "", "measure this `file` (default: build the checkout)")
	flag.IntVar(&b.soakCalls, "calls", 1_000_000, "soak with `N` calls")
	flag.IntVar(&b.soakRate, "rate", 2000, "soak at `N` calls a second")
	flag.Parse()
	chosen, err := chooseRows(*names)
	if err != nil {
		return err
	}
	if b.quick {
		*rounds = cmp.Or(*rounds, 1)
	}
	defer b.close()
	if err := b.open(); err != nil {
		return err
	}
	results, err := b.measure(chosen, *rounds)
	if fmt.Print(results); b.quick {
		fmt.Println("This was a quick run: its figures are not what their names say.")
	}
	return err
}

func nameRows(rows []row) string {
	var names []string
	for _, r := range rows {
		names = append(names, r.name)
	}
	return strings.Join(names, ", ")
}

func chooseRows(names string) (chosen []row, err error) {
	if names == "" {
		return slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r.onRequest }), nil
	}
	for name := range strings.SplitSeq(names, ",") {
		i := slices.IndexFunc(rows, func(r row) bool { return r.name == name })
		if i < 0 {
			return nil, fmt.Errorf("-rows: there is no row %q: use %s", name, nameRows(rows))
		}
		chosen = append(chosen, rows[i])
	}
	return chosen, nil
}
