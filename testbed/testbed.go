// Package testbed tries Tandem without a network: it reads captures, replays them, makes calls between
// a simulated switch and phones, and loads a gateway. Its functions are the commands of the same names.
package testbed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"

	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/testbed/internal/demo"
)

// Demo makes a call each way through a gateway on loopback, and one that triggers a SIP service, and
// prints what happened. If pcap is not empty, the signalling is recorded in that file.
func Demo(ctx context.Context, out io.Writer, pcap string) error {
	return recording(pcap, func(t tap.Tap) error { return demo.Run(ctx, out, t) })
}

// ServeDemo keeps mixed traffic flowing through a gateway and its services until ctx ends, and prints
// how to reach the console. That is at listen or, if listen is zero, on loopback. The gateway's data is
// in a temporary folder, which is removed. pcap is as for Demo.
func ServeDemo(ctx context.Context, out io.Writer, listen netip.AddrPort, pcap string) error {
	return recording(pcap, func(t tap.Tap) error { return demo.Serve(ctx, out, listen, t) })
}

// recording gives a job a tap that writes to a file, or none if there is no path.
func recording(path string, job func(tap.Tap) error) error {
	if path == "" {
		return job(nil)
	}
	file, err := os.Create(path)
	if err != nil {
		return fmt.Errorf("--pcap: %w", err)
	}
	writer := tap.NewPcapWriter(file)
	err = job(writer.Write)
	if failed := errors.Join(writer.Flush(), file.Close()); failed != nil && err == nil {
		return fmt.Errorf("--pcap: %w", failed)
	}
	return err
}
