package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/internal/record"
	"github.com/tandem-gw/tandem/isup"
)

// A search is the flags of the records command.
type search struct {
	number, since, until, cause, party, callID string
	answered, unanswered                       bool
	csv, plainCSV, jsonLines                   bool
	limit                                      uint
}

func recordsCommand() *cobra.Command {
	var s search
	cmd := &cobra.Command{
		Use: "records [NUMBER]", Short: "Search and export the records of calls that have ended", Args: takes(0, 1),
		Long: "Search the records of calls that have ended, the latest first. An export has every match, the earliest first.\n" +
			"NUMBER is the start of the caller's or the called number, in any usual spelling.",
		Example:           "  tandem records 01632960001 --since 2h --unanswered\n  tandem records --since 2026-03-01 --until 2026-04-01 --csv > march.csv",
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	r := newRemote(cmd)
	cmd.RunE = r.run(func(c *client, out output, args []string) error {
		query, err := s.query(args, time.Now())
		if err != nil {
			return err
		}
		for format, wanted := range map[record.Format]bool{record.CSV: s.csv, record.PlainCSV: s.plainCSV, record.JSONLines: s.jsonLines} {
			if wanted {
				query.Set("format", string(format))
				return export(c, out, query)
			}
		}
		return listRecords(c, out, query, int(s.limit))
	})
	f := cmd.Flags()
	f.StringVar(&s.number, "number", "", "the same as `NUMBER`")
	f.StringVar(&s.since, "since", "", "only calls begun from this `time`: 2h or 7d ago, 09:30 today, 2026-03-01, \"2026-03-01 09:30\", or RFC 3339")
	f.StringVar(&s.until, "until", "", "only calls begun before this `time`")
	f.StringVar(&s.cause, "cause", "", "only this Q.850 `cause`, such as 17")
	f.StringVar(&s.party, "party", "", "only calls from or to this trunk or peer, by `name`")
	f.StringVar(&s.callID, "call-id", "", "only the call with this SIP `Call-ID`")
	f.BoolVar(&s.answered, "answered", false, "only calls that were answered")
	f.BoolVar(&s.unanswered, "unanswered", false, "only calls that were not")
	f.UintVarP(&s.limit, "limit", "n", 50, "show at most this `many`")
	f.BoolVar(&s.csv, "csv", false, "export as CSV for a spreadsheet, with numbers as tel:+44...")
	f.BoolVar(&s.plainCSV, "plain-csv", false, "export as CSV for a program, with numbers as +44...")
	f.BoolVar(&s.jsonLines, "jsonl", false, "export as JSON Lines")
	cmd.MarkFlagsMutuallyExclusive("answered", "unanswered")
	for _, other := range []string{"json", "limit"} {
		cmd.MarkFlagsMutuallyExclusive("csv", "plain-csv", "jsonl", other)
	}
	completeFlag(cmd, "party", completeAlways(r, partyNames))
	return cmd
}

func (s *search) query(args []string, now time.Time) (url.Values, error) {
	if len(args) > 0 && s.number != "" {
		return nil, errors.New("a search takes one number: give NUMBER or --number")
	}
	query := queryOf("number", s.number+strings.Join(args, ""), "cause", s.cause, "party", s.party, "call_id", s.callID)
	if s.answered || s.unanswered {
		query.Set("answered", strconv.FormatBool(s.answered))
	}
	for name, text := range map[string]string{"since": s.since, "until": s.until} {
		if text == "" {
			continue
		}
		t, ok := parseTime(text, now)
		if !ok {
			return nil, fmt.Errorf("--%s: %q is not a time: give one like 2h, 7d, 09:30, 2026-03-01 or 2026-03-01T09:30:00Z", name, text)
		}
		query.Set(name, t.UTC().Format(time.RFC3339Nano))
	}
	return query, nil
}

// parseTime takes a time with no zone to be in that of now.
func parseTime(text string, now time.Time) (time.Time, bool) {
	if ago, err := time.ParseDuration(text); err == nil {
		return now.Add(-ago.Abs()), true
	}
	if days, err := strconv.ParseUint(strings.TrimSuffix(text, "d"), 10, 16); err == nil && strings.HasSuffix(text, "d") {
		return now.AddDate(0, 0, -int(days)), true
	}
	for _, whole := range []string{strings.Replace(text, " ", "T", 1), now.Format("2006-01-02T") + text} {
		for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
			if t, err := time.ParseInLocation(layout, whole, now.Location()); err == nil {
				return t, true
			}
		}
	}
	return time.Time{}, false
}

func listRecords(c *client, out output, query url.Values, limit int) error {
	all := record.Page{Records: []record.Record{}}
	for more := true; more; more = all.Next != 0 && len(all.Records) < limit {
		page, err := get[record.Page](c, "/records", pageQuery(query, all.Next, limit-len(all.Records)))
		if err != nil {
			return err
		}
		all = record.Page{Records: append(all.Records, page.Records...), Next: page.Next}
	}
	return out.show(all, func() {
		if out.table("CALL,STARTED,CALLER,CALLED,FROM,TO,TALKED,ENDED BY,CAUSE", rowsOf(all.Records, recordRow)); all.Next != 0 {
			out.notef("There may be earlier ones: raise --limit, or narrow the search.")
		}
	})
}

func recordRow(r record.Record) []string {
	talked, cause := "", fmt.Sprintf("%d %s", r.Cause, isup.CauseValue(r.Cause))
	if !r.Answered.IsZero() {
		talked = span(r.Talked())
	}
	if r.ReleasedBy == "" {
		cause = "left to the switch"
	}
	return []string{
		r.ID.String(), clock(r.Started), callerText(r.Caller, r.Withheld), calledText(r.Dialled, r.Called),
		partyText(r.From), partyText(r.To), talked, r.ReleasedBy, cause,
	}
}

func export(c *client, out output, query url.Values) error {
	stream, err := c.open("GET /records/export", query, nil)
	if err != nil {
		return err
	}
	defer stream.Close()
	if out.onTerminal() {
		lines := bufio.NewScanner(stream)
		for lines.Scan() {
			out.linef("%s", lines.Text())
		}
		err = lines.Err()
	} else {
		_, err = io.Copy(out.stdout, stream)
	}
	if err != nil {
		return failure{fmt.Errorf("the export is incomplete: %w", err)}
	}
	return nil
}
