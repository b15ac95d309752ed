package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"
	"unicode/utf16"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// An output is where a command prints. Whatever goes through its methods is made safe for a terminal.
type output struct {
	stdout, stderr io.Writer
	json           bool
}

func outputOf(cmd *cobra.Command) output {
	asJSON, _ := cmd.Flags().GetBool("json") // not every command has it
	return output{cmd.OutOrStdout(), cmd.ErrOrStderr(), asJSON}
}

// safe spells out what a terminal would obey or hide: escape sequences, line ends, changes of direction.
func safe(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return b.String()
}

// safeLines is safe for text whose line ends are ours.
func safeLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = safe(strings.ReplaceAll(strings.TrimSuffix(line, "\r"), "\t", "    "))
	}
	return strings.Join(lines, "\n")
}

func (o output) linef(format string, args ...any) {
	fmt.Fprintln(o.stdout, strings.TrimRight(safe(fmt.Sprintf(format, args...)), " "))
}

// notef is for what is not the command's result, and so stays out of a pipe.
func (o output) notef(format string, args ...any) {
	fmt.Fprintln(o.stderr, safe(fmt.Sprintf(format, args...)))
}

// show prints a result as JSON if that was asked for, and otherwise runs forPeople.
func (o output) show(result any, forPeople func()) error {
	if !o.json {
		forPeople()
		return nil
	}
	text, err := json.MarshalIndent(result, "", "  ")
	if err != nil {
		return err
	}
	// The encoder escapes only the ASCII controls. The others can be nowhere but in a string.
	var b bytes.Buffer
	for _, r := range string(text) + "\n" {
		if r == '\n' || unicode.IsGraphic(r) {
			b.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&b, `\u%04x`, unit)
		}
	}
	_, err = b.WriteTo(o.stdout)
	return err
}

// table aligns rows under a heading, whose words have commas between.
func (o output) table(heading string, rows [][]string) {
	w := tabwriter.NewWriter(o.stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, strings.ReplaceAll(heading, ",", "\t"))
	for _, row := range rows {
		for i, cell := range row {
			row[i] = cmp.Or(safe(cell), "-")
		}
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	w.Flush()
}

func rowsOf[T any](items []T, row func(T) []string) [][]string {
	rows := make([][]string, len(items))
	for i, item := range items {
		rows[i] = row(item)
	}
	return rows
}

func (o output) onTerminal() bool {
	file, isFile := o.stdout.(*os.File)
	return isFile && term.IsTerminal(int(file.Fd()))
}

func clock(t time.Time) string { return t.Local().Format(time.DateTime) }

func span(d time.Duration) string {
	const day = 24 * time.Hour
	if d = max(d, 0).Round(time.Second); d >= day {
		return fmt.Sprintf("%dd%dh", d/day, d%day/time.Hour)
	}
	return d.String()
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
