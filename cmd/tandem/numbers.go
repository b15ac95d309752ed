package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tandem-gw/tandem/internal/admin"
	"github.com/tandem-gw/tandem/internal/service/numbers"
)

func numbersCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "numbers", Short: "Import and export a table for number translation and portability", Args: takes(0, 0)}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	r := newRemote(cmd)
	cmd.AddCommand(importNumbersCommand(r), &cobra.Command{
		Use: "export SERVICE", Short: "Write the table as CSV", Args: takes(1, 1), Example: "  tandem numbers export portability > numbers.csv",
		ValidArgsFunction: cobra.NoFileCompletions, RunE: r.run(exportNumbers),
	})
	return cmd
}

func numbersPath(service string) string { return "/services/" + url.PathEscape(service) + "/numbers" }

func importNumbersCommand(r *remote) *cobra.Command {
	var (
		as, bare string
		replace  bool
	)
	cmd := &cobra.Command{
		Use: "import SERVICE FILE", Short: "Take all of a CSV file, or none of it", Args: takes(2, 2),
		Long: "Take all of a CSV file, or none of it. A FILE of - is standard input. Its headings are number and operator,\n" +
			"and any of last, state, network, routing, translation, recipient and note.",
		Example: "  tandem numbers import portability ported.csv",
		RunE: r.run(func(c *client, out output, args []string) error {
			done, err := importNumbers(c, args[0], args[1], queryOf("as", as, "bare", bare, "replace", strconv.FormatBool(replace)))
			if err != nil {
				return err
			}
			return out.show(done, func() {
				out.linef("%d added, %d changed, %d unchanged, %d removed", done.Added, done.Changed, done.Unchanged, done.Removed)
			})
		}),
	}
	f := cmd.Flags()
	f.StringVar(&as, "as", "", "accept only what this `operator` may change")
	f.StringVar(&bare, "bare", "", "the `kind` of a number with no plus and no prefix: international or national")
	f.BoolVar(&replace, "replace", false, "remove the entries that the file lacks")
	return cmd
}

func importNumbers(c *client, service, path string, query url.Values) (done numbers.Imported, err error) {
	file, size := os.Stdin, int64(0)
	if path != "-" {
		if file, err = os.Open(path); err != nil {
			return done, err
		}
		defer file.Close()
	}
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return done, fmt.Errorf("%s is a folder: give a CSV file", path)
	} else if err == nil {
		size = info.Size()
	}
	if transport, ok := c.http.Transport.(*http.Transport); ok {
		transport.ResponseHeaderTimeout = 0 // millions of entries take long to save
	}
	// The gateway checks rows as they arrive, so what has been sent is how far it has come.
	bar := newBar("importing", size, true)
	defer bar.Clear() //nolint:errcheck // it is an ornament
	response, err := c.send("POST "+numbersPath(service)+"/import", query, "text/csv", io.TeeReader(file, bar))
	if err != nil {
		return done, fmt.Errorf("%s was not imported:\n%w", path, err)
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&done); err != nil {
		return done, failure{fmt.Errorf("reading the answer of %s: %w", c.url, err)}
	}
	return done, nil
}

func exportNumbers(c *client, out output, args []string) error {
	response, err := c.send("GET "+numbersPath(args[0])+"/export", nil, "", nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	entries, _ := strconv.ParseInt(response.Header.Get(admin.EntriesHeader), 10, 64) // only the bar needs it
	bar := newBar("exporting", entries+1, !out.onTerminal())
	defer bar.Clear() //nolint:errcheck // it is an ornament
	if _, err := io.Copy(io.MultiWriter(out.stdout, lineCounter{bar}), response.Body); err != nil {
		return failure{fmt.Errorf("the export is incomplete: %w", err)}
	}
	return nil
}

// A transferBar shows progress where standard error is a terminal. What is written to it counts.
type transferBar struct{ *progressbar.ProgressBar }

// newBar has no end for a total of zero.
func newBar(doing string, total int64, wanted bool) transferBar {
	if total++; total == 1 { // it stops short of its end, at which it would stay on the screen
		total = -1
	}
	return transferBar{progressbar.NewOptions64(total, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetDescription(doing),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetVisibility(wanted && term.IsTerminal(int(os.Stderr.Fd()))))}
}

// Write never fails, even if a file has grown beyond the bar's end.
func (b transferBar) Write(data []byte) (int, error) {
	_ = b.Add(len(data))
	return len(data), nil
}

type lineCounter struct{ bar transferBar }

func (c lineCounter) Write(data []byte) (int, error) {
	_ = c.bar.Add(bytes.Count(data, []byte("\n")))
	return len(data), nil
}
