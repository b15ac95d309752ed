package cpl

import (
	"errors"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/tandem-gw/tandem/internal/call"
)

func upload(file string) error {
	text, err := decode([]byte(file))
	if err != nil {
		return err
	}
	check := func(uri string) error {
		if strings.HasPrefix(uri, "gopher:") {
			return errors.New("not that")
		}
		return nil
	}
	c := compiler{zone: time.UTC, number: func(string) (call.Number, bool) { return call.Number{}, false }, checkTarget: check, checkURL: check}
	_, err = c.compile(text)
	return err
}

func incoming(nodes string) string { return "<cpl>\n<incoming>\n" + nodes + "\n</incoming></cpl>" }

func during(attributes string) string {
	return incoming(`<time-switch><time dtstart="20260105T090000" ` + attributes + `/></time-switch>`)
}

var refusals = map[string]string{
	"":                                  "line 1: there is no script",
	"<html/>":                           "line 1: a script starts with <cpl>",
	"<cpl>\r<incoming>\r</cpl>":         "line 3: this is not XML",
	"<cpl/>\n<cpl/>":                    "line 2: <cpl> follows the end",
	`<cpl xmlns:x="urn:x"/>`:            `line 1: the namespace "urn:x" is an extension`,
	"<cpl>\n\n\xe9</cpl>":               "line 3: a character cannot be read",
	`<?xml encoding="odd"?><cpl/>`:      `line 1: the encoding "odd" is unknown`,
	"<cpl><outgoing/><outgoing/></cpl>": "line 1: <outgoing> comes twice",

	"\n<!DOCTYPE cpl [<!ENTITY a 'b'>]><cpl/>":                "line 2: a script cannot declare entities",
	`<cpl><subaction id="a"><sub ref="a"/></subaction></cpl>`: `line 1: <sub> refers to "a", which is not an earlier`,
	`<cpl><subaction id="a"/><subaction id="a"/></cpl>`:       `line 1: <subaction> has the id "a" of an earlier one`,

	incoming(`<reject status="&a;"/>`):       "line 3: this is not XML: invalid character entity",
	incoming("hello"):                        `line 3: "hello" stands between tags`,
	incoming("<proxi/>"):                     "line 3: <proxi> is not a node",
	incoming("<proxy/>\n<proxy/>"):           "line 4: <proxy> is a second node",
	incoming(`<proxy timeout="0"/>`):         "line 3: <proxy> cannot have timeout",
	incoming(`<proxy order="parallel"/>`):    "line 3: <proxy> takes no order",
	incoming(`<proxy ordering="random"/>`):   "line 3: <proxy> cannot have ordering",
	incoming("<proxy>\n<success/></proxy>"):  "line 4: <success> cannot stand here",
	incoming("<redirect><log/></redirect>"):  "line 3: <log> cannot follow <redirect>",
	incoming(`<reject status="200"/>`):       "line 3: <reject> cannot have status",
	incoming(`<location/>`):                  "line 3: <location> has no url",
	incoming(`<location url="gopher:x"/>`):   "line 3: <location> has a wrong url: not that",
	incoming(`<lookup source="gopher:x"/>`):  "line 3: <lookup> has a wrong source",
	incoming(`<time-switch tzid="Mars"/>`):   "line 3: <time-switch> has no tzid that is known",
	incoming(strings.Repeat("<log>", 200)):   "line 3: a script may have 2000 tags, nested 100 deep",
	incoming(strings.Repeat(" ", maxScript)): "the script has 65",

	incoming(`<location url="tel:1" priority="NaN"/>`):                                                      "line 3: <location> cannot have priority",
	incoming(`<mail url="mailto:a@example.com%0D%0ABcc:b@example.com"/>`):                                   "line 3: <mail> has a wrong url",
	incoming(`<priority-switch><otherwise/><priority less="normal"/></priority-switch>`):                    "line 3: <otherwise> is not the last",
	incoming(`<string-switch field="subject"><string is="a" contains="b"/></string-switch>`):                "line 3: <string> needs exactly one",
	incoming(`<address-switch field="origin" subfield="user"><address subdomain-of="a"/></address-switch>`): "line 3: <address> takes no subdomain-of",

	during(``):                              "line 3: <time> has a wrong dtend or duration: give exactly one",
	during(`dtend="20260105T090000"`):       "line 3: <time> has a wrong dtend or duration: it must end after",
	during(`duration="PT25H" freq="daily"`): "line 3: <time> lasts into its own next period",

	during(`duration="PT1H" freq="daily" byhour="24"`):                "line 3: <time> has a wrong recurrence: BYHOUR",
	during(`duration="PT1H" freq="daily" count="2" until="20270101"`): "line 3: <time> has a wrong recurrence: give until or count",
	during(`duration="PT1S" freq="secondly" bymonth="2" count="2"`):   "line 3: <time> makes the script's recurrences too much work",
}

func TestRefusalsNameTheLine(t *testing.T) {
	for file, want := range refusals {
		if err := upload(file); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.200q:\n got %v\nwant %s", file, err, want)
		}
	}
}

func TestEncodings(t *testing.T) {
	declaring := func(name string) string {
		return `<?xml version="1.0" encoding="` + name + `"?><!DOCTYPE cpl SYSTEM "cpl.dtd">` + incoming(`<log comment="é"/>`)
	}
	wide := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		file, _ := unicode.UTF16(order, mark).NewEncoder().String(declaring("UTF-8"))
		return file
	}
	for _, file := range []string{
		"\uFEFF" + declaring("ISO-8859-1"), strings.ReplaceAll(declaring("ISO-8859-1"), "é", "\xe9"), declaring("UTF-16"),
		wide(unicode.LittleEndian, unicode.UseBOM), wide(unicode.BigEndian, unicode.UseBOM), wide(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		if text, _ := decode([]byte(file)); !strings.Contains(text, `"é"`) || upload(file) != nil {
			t.Errorf("%q is read as %q: %v", file, text, upload(file))
		}
	}
}

func TestURIComparison(t *testing.T) {
	for pair, want := range map[string]bool{
		"sip:%61@Example.COM;lr SIP:a@example.com": true, "sip:a@[2001:db8::1] sip:a@[2001:DB8:0::1]": true, "tel:+44-1 tel:+441": true,
		"sip:A@h sip:a@h": false, "sip:a@h:5060 sip:a@h": false, "sip:a@h sip:a@h;transport=tcp": false, "sip:a@h;x=1 sip:a@h;x=2": false, "sips:a@h sip:a@h": false,
	} {
		if a, b, _ := strings.Cut(pair, " "); parseURI(a).equal(parseURI(b)) != want {
			t.Errorf("%s: want %t", pair, want)
		}
	}
}

func FuzzUpload(f *testing.F) {
	for file := range refusals {
		f.Add(file[:min(len(file), 500)])
	}
	placed := regexp.MustCompile(`^(line [1-9]\d*: |the script has )`)
	f.Fuzz(func(t *testing.T, file string) {
		if err := upload(file); err != nil && !placed.MatchString(err.Error()) {
			t.Errorf("%v names no line", err)
		}
	})
}
