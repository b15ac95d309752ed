package main

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/trace"
)

func traceCommand() *cobra.Command {
	var pcap, number string
	var verbose bool
	cmd := &cobra.Command{
		Use: "trace [CALL]", Short: "Show a call's messages as a ladder, or capture signalling", Args: takes(0, 1),
		Long: "Show a live or recent call's messages, in all protocols. CALL is from tandem calls or tandem records.\n" +
			"Without one, write a live capture until Ctrl-C.",
		Example: "  tandem trace c32f1e4a9b07c6d21\n  tandem trace c32f1e4a9b07c6d21 --pcap call.pcap\n" +
			"  tandem trace --number +441632960001 | wireshark -k -i -",
	}
	r := newRemote(cmd)
	cmd.ValidArgsFunction = complete(r, recentCalls)
	cmd.RunE = r.run(func(c *client, out output, args []string) error {
		switch live := len(args) == 0; {
		case live && (verbose || out.json):
			return errors.New("--verbose and --json are for a ladder: name a CALL")
		case live:
			return capture(c, out, "/traces/live", queryOf("number", number), pcap)
		case number != "":
			return errors.New("--number is for a live capture: leave out CALL")
		}
		id, err := call.ParseID(args[0])
		if err != nil {
			return fmt.Errorf("%w: tandem records NUMBER finds one, and tandem trace --number NUMBER follows a number", err)
		}
		if pcap != "" {
			return capture(c, out, "/traces/"+id.String()+"/pcap", nil, pcap)
		}
		ladder, err := get[trace.Ladder](c, "/traces/"+id.String(), nil)
		if err != nil {
			return err
		}
		return out.show(ladder, func() { printLadder(out, ladder, verbose) })
	})
	f := cmd.Flags()
	f.StringVarP(&pcap, "pcap", "w", "", "write a capture to this `file`, or to standard output for -")
	f.StringVar(&number, "number", "", "in a live capture, only the calls that have this `number`")
	f.BoolVarP(&verbose, "verbose", "v", false, "after the ladder, each message in full")
	cmd.MarkFlagsMutuallyExclusive("pcap", "verbose", "json")
	return cmd
}

// capture makes its file only once the gateway has agreed, so that a mistake destroys nothing.
func capture(c *client, out output, path string, query url.Values, file string) (err error) {
	toFile, live := file != "" && file != "-", query != nil
	if !toFile && out.onTerminal() {
		return errors.New("a capture is not for a terminal: give --pcap FILE, or add | wireshark -k -i -")
	}
	stream, err := c.open("GET "+path, query, nil)
	if err != nil {
		return err
	}
	defer stream.Close()
	w := out.stdout
	if toFile {
		made, openErr := os.OpenFile(file, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600) // it has people's numbers
		if openErr != nil {
			return fmt.Errorf("--pcap: %w", openErr)
		}
		defer func() { err = errors.Join(err, made.Close()) }()
		if w = made; live {
			out.notef("Capturing to %s. Ctrl-C stops.", file)
		}
	}
	_, err = io.Copy(w, stream)
	switch {
	case live && c.ctx.Err() != nil:
	case err != nil:
		return failure{fmt.Errorf("the capture broke off: %w", err)}
	case live:
		out.notef("The gateway has ended the capture.")
	}
	return nil
}
