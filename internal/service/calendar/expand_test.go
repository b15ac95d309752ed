package calendar

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/tandem-gw/tandem/internal/service/recur"
	"github.com/tandem-gw/tandem/internal/testenv"
)

// busyIn lists, in UTC, when a subscriber in Athens is busy in some years, or gives the error.
func busyIn(text string, first, last int) string {
	athens, _ := recur.Location("Europe/Athens")
	busy, err := expand(textOf([]byte(text)), athens, time.Date(first, 1, 1, 0, 0, 0, 0, time.UTC), time.Date(last+1, 1, 1, 0, 0, 0, 0, time.UTC))
	if err != nil {
		return err.Error()
	}
	var list []string
	for _, s := range busy {
		list = append(list, time.Unix(s[0], 0).UTC().Format("0102T1504/")+(time.Duration(s[1]-s[0])*time.Second).String())
	}
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(strings.Join(list, " "))
}

func TestPublishedCalendars(t *testing.T) {
	const davmail = "0103T0915/1h 0113T1300/2h 0116T1300/2h 0117T0915/1h 0118T1600/30m 0124T0830/1h 0124T1230/2h 0131T0915/1h"
	for name, want := range map[string]string{
		"davmail_freebusy_many": davmail,
		"davmail_freebusy_one":  davmail,
		"exchange2010_rrule":    "0426T1200/30m 0428T1200/30m",
		"exchange2010_tzid":     "1028T2100/1h",
		"rfc5545_freebusy":      "1015T0500/8h30m 1015T1600/5h30m 1015T2230/6h30m 0314T2330/1h 0316T1530/1h 0318T0300/1h",
		"outlook11_freebusy":    `line 8: FREEBUSY: "2006717T100000Z" is not a date or time: write it like 20260701T090000, with eight digits for the date`,
	} {
		file, err := os.ReadFile(testenv.Shared(t, "ical/"+name+".ics"))
		if err != nil {
			t.Fatal(err)
		}
		if got := busyIn(string(file), 1990, 2030); got != want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want)
		}
	}
}

// ics makes a calendar from lines that spaces separate. Brackets stand for an event's first and last.
func ics(lines string) string {
	return strings.NewReplacer(" ", "\r\n", "~", " ", "[", "BEGIN:VEVENT\r\nUID:a\r\n", "]", "\r\nEND:VEVENT").Replace("BEGIN:VCALENDAR " + lines + " END:VCALENDAR ")
}

const (
	thrice   = "[DTSTART;TZID=Europe/London:20261018T090000 DURATION:PT1H RRULE:FREQ=WEEKLY;COUNT=3"
	homeMade = `BEGIN:VTIMEZONE TZID:Home\,~sweet:~home BEGIN:STANDARD DTSTART:16010101T030000 TZOFFSETFROM:+0630 TZOFFSETTO:+0530 ` +
		"RRULE:FREQ=YEARLY;BYDAY=-1SU;BYMONTH=10 END:STANDARD BEGIN:DAYLIGHT DTSTART:20250301T020000 TZOFFSETFROM:+0530 TZOFFSETTO:+0630 " +
		"RDATE:20260301T020000 END:DAYLIGHT END:VTIMEZONE "
)

var calendars = []struct{ name, lines, want string }{
	{"the clocks change", thrice + "]", "1018T0800/1h 1025T0900/1h 1101T0900/1h"},
	{"exceptions", thrice + " EXDATE:20261018T080000Z,20261025T090000]", "1101T0900/1h"},
	{"a day is left out", thrice + " EXDATE;VALUE=DATE:20261025]", "1018T0800/1h 1101T0900/1h"},
	{"further dates", "[DTSTART:20260105T090000Z DTEND:20260105T100000Z RDATE:20260106T120000Z RDATE;VALUE=PERIOD:20260107T120000Z/PT5M]", "0105T0900/1h 0106T1200/1h 0107T1200/5m"},
	{"one is moved", "[RECURRENCE-ID:20261025T090000Z DTSTART:20261026T150000Z DURATION:PT2H] " + thrice + "]", "1018T0800/1h 1026T1500/2h 1101T0900/1h"},
	{"one is cancelled", thrice + "] [RECURRENCE-ID;TZID=Europe/London:20261018T090000 STATUS:CANCELLED]", "1025T0900/1h 1101T0900/1h"},
	{"all from one on are moved", thrice + "] [RECURRENCE-ID;RANGE=THISANDFUTURE:20261025T090000Z DTSTART:20261025T110000Z DURATION:PT5M]", "1018T0800/1h 1025T1100/5m 1101T1100/5m"},
	{"superseded", thrice + "] [SEQUENCE:1 DTSTART:20260105T090000Z DURATION:PT1H]", "0105T0900/1h"},
	{"cancelled", thrice + " STATUS:CANCELLED]", ""},
	{"transparent", thrice + " transp:transparent]", ""},
	{"a long day", "[DTSTART;VALUE=DATE:19701025 RRULE:FREQ=YEARLY]", "1024T2100/25h"},
	{"floating, with an alarm", "[BEGIN:VALARM DURATION:PT5M END:VALARM DTSTART:20260701T090000 DTEND:20260701T100000]", "0701T0600/1h"},
	{"begun before", "[DTSTART:20241231T000000Z DURATION:P2D RRULE:FREQ=YEARLY;COUNT=2]", "1231T0000/48h"},
	{"a Windows zone", "[DTSTART;TZID=Tokyo~Standard~Time:20260701T090000 DURATION:PT1H]", "0701T0000/1h"},
	{"a zone of its own", homeMade + `[DTSTART;TZID="Home,~sweet:~home":20261024T090000 DURATION:PT1H RRULE:FREQ=DAILY;COUNT=2]`, "1024T0230/1h 1025T0330/1h"},
	{"periods", "BEGIN:VFREEBUSY FREEBUSY;FBTYPE=FREE:20260701T000000Z/P1D FREEBUSY:20260701T090000Z/PT1H,2026 ~0701T093000Z/PT1H END:VFREEBUSY", "0701T0900/1h30m"},

	{"an unknown zone", "[DTSTART;TZID=Mars:20260701T090000]", `line 4: DTSTART: the time zone "Mars" is unknown`},
	{"no start", "[DURATION:PT1H]", "line 2: the event has no DTSTART"},
	{"a wrong rule", "[DTSTART:20260701 RRULE:FREQ=OFTEN]", `line 5: RRULE: FREQ: "OFTEN" is not one of`},
	{"each second", "[DTSTART:20260101T000000Z DURATION:PT1S RRULE:FREQ=SECONDLY]", "line 2: with this VEVENT the calendar recurs too much"},
	{"a parameter with no end", "[DTSTART;TZID=x]", "line 4: the line is not NAME:value"},
	{"no end", "BEGIN:VEVENT", "line 3: END:VCALENDAR does not match the BEGIN:VEVENT of line 2"},
	{"too deep", strings.Repeat("BEGIN:X ", 20), "line 9: the calendar is too large, or nested"},
}

func TestCalendars(t *testing.T) {
	for _, c := range calendars {
		if got := busyIn(ics(c.lines), 2026, 2026); got != c.want && (!strings.HasPrefix(c.want, "line") || !strings.HasPrefix(got, c.want)) {
			t.Errorf("%s:\n got %s\nwant %s", c.name, got, c.want)
		}
	}
}

// Each calendar ends in a fault, which would be the error if the work went on that far.
func TestWorkEndsWithTheBudget(t *testing.T) {
	const start = "[DTSTART:20260701T090000Z DURATION:PT1H "
	dates := strings.Repeat(";", maxParameters) + ":" + strings.Repeat("20260101,", 40_000) + "never"
	var zones strings.Builder
	for i := range maxSteps/zoneSteps + 1 {
		fmt.Fprintf(&zones, "[DTSTART;TZID=/%d/a/b/UTC:20260701] ", i)
	}
	for name, lines := range map[string]string{
		"exceptions": start + "EXDATE" + dates + "]",
		"zones":      zones.String() + "[DTSTART;TZID=Mars:20260701]",
	} {
		if got := busyIn(ics(lines), 2026, 2026); !strings.Contains(got, "recurs too much") {
			t.Errorf("%s: %s", name, got)
		}
	}
}

func TestAsFilesAreSaved(t *testing.T) {
	text := ics("[SUMMARY:Café DTSTART:20260701T090000Z DURATION:PT1H]")
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	for _, file := range []string{"\uFEFF" + text, wide, strings.ReplaceAll(text, "é", "\xe9"), strings.ReplaceAll(text, "\n", ""), "\n" + text + text} {
		if got := busyIn(file, 2026, 2026); got != "0701T0900/1h" {
			t.Errorf("%q: %s", file, got)
		}
	}
	for file, want := range map[string]string{"<html>Sign in": "line 1: this is not iCalendar", "": "empty", strings.TrimSuffix(text, "END:VCALENDAR\r\n"): "cut short"} {
		if got := busyIn(file, 2026, 2026); !strings.Contains(got, want) {
			t.Errorf("%q: %s", file, got)
		}
	}
}

func FuzzExpand(f *testing.F) {
	for _, c := range calendars {
		f.Add(ics(c.lines))
	}
	from := time.Date(2026, 10, 10, 0, 0, 0, 0, time.UTC)
	f.Fuzz(func(t *testing.T, text string) {
		busy, _ := expand(text, time.UTC, from, from.Add(horizon))
		for i, s := range busy {
			if s[0] >= s[1] || i > 0 && s[0] <= busy[i-1][1] {
				t.Fatalf("%v is out of order", busy)
			}
		}
	})
}
