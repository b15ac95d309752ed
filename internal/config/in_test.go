package config

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

const trunkless = `ss7:
  point_code: 2
  links: {name: stp, connect: 127.0.0.1, reaches: 1}
sip:
  peers: {name: voip, address: 127.0.0.2}
in:
  subsystems: {ssn: 241}
  triggers: {service_key: 0, to: voip}
`

func TestINDefaults(t *testing.T) {
	c := mustParse(t, trunkless+"  scps: {name: a, point_code: 1, ssn: 12, service_key: 20}")
	checkEqual(t, c.IN, IN{
		MaxDialogues: 100000, TemporaryConnection: true, ActivityTest: 2 * time.Minute,
		Subsystems: []Subsystem{{241, inap.CS1}},
		Triggers:   []Trigger{{To: "voip", Timeout: 2 * time.Second, MaxWait: time.Minute, NoAnswer: 30 * time.Second}},
		SCPs: []SCP{{
			Name: "a", Address: sccp.Address{PointCode: 1, HasPointCode: true, SSN: 12},
			LocalSSN: 241, Protocol: inap.CS1, ServiceKey: 20, Timeout: 5 * time.Second,
		}},
	})
}

func TestSharedINConfiguration(t *testing.T) {
	c := mustParse(t, readFile(t, testenv.Shared(t, "config/in.yaml")))
	checkEqual(t, c.IN.Subsystems, []Subsystem{{241, inap.CS1}, {146, inap.CAP2}})
	checkEqual(t, c.IN.Triggers[0].ContinueOnFailure, true)
	checkEqual(t, c.Routes[2].Ask, c.IN.SCPs[0].Name)
}

func TestLocalSSNFollowsTheFamily(t *testing.T) {
	const in = "in: {subsystems: [%s], scps: {name: a, point_code: 1, ssn: 99, service_key: 1, protocol: cap3}}"
	for subsystems, want := range map[string]sccp.SSN{
		"":           99,
		"{ssn: 241}": 99,
		"{ssn: 241}, {ssn: 146, protocol: cap2}, {ssn: 147, protocol: cap3}": 146,
	} {
		checkEqual(t, mustParse(t, small+fmt.Sprintf(in, subsystems)).IN.SCPs[0].LocalSSN, want)
	}
}

func TestSCPByTitleAlone(t *testing.T) {
	c := mustParse(t, small+"in: {translations: {prefix: 44, point_code: 5}, scps: {name: a, global_title: +4416, ssn: 12, service_key: 1}}")
	checkEqual(t, c.IN.SCPs[0].Address, sccp.Address{SSN: 12, Title: sccp.E164("4416"), RouteOnTitle: true})
	checkEqual(t, c.SS7.Links[0].Reaches, []mtp3.PointCode{1, 5})
}

func TestRoutingNumbers(t *testing.T) {
	numbers := func(list string) []string {
		return mustParse(t, small+"in: {routing_numbers: ["+list+"]}").IN.RoutingNumbers
	}
	long := strings.Repeat("9", maxDigits-1)
	for list, want := range map[string]string{
		"0099 - 0101":            "0099 0100 0101",
		"+4412-+4412, 4412":      "+4412 4412",
		"d08-D10":                "D08 D09 D10",
		long + "8-" + long + "9": long + "8 " + long + "9",
	} {
		checkEqual(t, strings.Join(numbers(list), " "), want)
	}
	checkEqual(t, len(numbers("+44100000-+44199999")), maxRoutingNumbers)
}

func TestAnnouncementByAbsolutePath(t *testing.T) {
	path, err := filepath.Abs(filepath.Join("testdata", "welcome.wav"))
	if err != nil {
		t.Fatal(err)
	}
	c, err := Parse("elsewhere/tandem.yaml", fmt.Appendf(nil, "%sin: {announcements: {0: '%s'}}", small, path))
	if err != nil {
		t.Fatal(err)
	}
	checkEqual(t, c.IN.Announcements, map[int]string{0: path})
}

// inMistake adds an in section with these keys to the small configuration.
func inMistake(keys, want string) mistake { return mistake{"", "in: {" + keys + "}", "19: " + want} }

func TestBadIN(t *testing.T) {
	checkMistakes(t, []mistake{
		{small, "in: {scps: {name: a, point_code: 1, ssn: 12, service_key: 1}}", "1: ss7: is missing"},
		inMistake("global_title: 01632960001", `in: global_title: "01632960001" is not an E.164 number`),
		inMistake("global_title: 4416329600011234", `in: global_title: "4416329600011234" is not an E.164 number`),
		inMistake("max_dialogues: 0", `in: max_dialogues: "0" does not fit`),
		inMistake("activity_test: 0", "in: activity_test: cannot be turned off"),
		inMistake("subsystems: {ssn: 1}", `subsystem 1: ssn: "1" does not fit: give a whole number from 2 to 254`),
		inMistake("subsystems: {ssn: 6, protocol: map}", `subsystem 1: protocol: "map" is not a choice here: use inap, inap-cs2, cap, cap2, cap3 or cap4`),
		inMistake("subsystems: [{ssn: 6}, {ssn: 6}]", "subsystem 2: ssn: 6 is also that of subsystem 1 (line 19)"),
		inMistake("translations: {point_code: 1}", "translation 1: prefix: is missing"),
		inMistake("translations: {prefix: 44}", "translation 1: point_code: is missing"),
		inMistake("translations: {prefix: 44, point_code: 2}", "translation 1: point_code: 2 is our own point code (line 2)"),
		inMistake("translations: [{prefix: 44, point_code: 1}, {prefix: +44, point_code: 3}]", "translation 2: has the same prefix and translation_type as translation 1"),
		inMistake("announcements: [a.wav]", "in: announcements: expected keys with values"),
		inMistake("announcements: {hello: a.wav}", `in: announcements: hello: "hello" does not fit`),
		inMistake("announcements: {1: absent.wav}", "in: announcements: 1: open absent.wav:"),
		inMistake("announcements: {1: testdata}", "in: announcements: 1: testdata is not a file"),
		inMistake("announcements: {1: testdata/welcome.wav, 01: testdata/welcome.wav}", "in: announcements: 01: 1 is listed twice"),
	})
}

func TestBadTriggers(t *testing.T) {
	trigger := func(keys, want string) mistake {
		return inMistake("subsystems: {ssn: 241}, triggers: [{"+keys+"}]", want)
	}
	const sound = "service_key: 1, to: voip"
	unreached := strings.Replace(trunkless, ", reaches: 1", "", 1)
	checkMistakes(t, []mistake{
		trigger("to: voip", "trigger 1: service_key: is missing"),
		trigger("to: voip, service_key: 2147483648", `trigger 1: service_key: "2147483648" does not fit`),
		trigger("service_key: 1, to: viop", `trigger 1: to: no SIP peer is named "viop": did you mean "voip"?`),
		trigger("service_key: 1, to: exchange", `trigger 1: to: "exchange" is a trunk`),
		trigger(sound+", on_failure: retry", `trigger 1: on_failure: "retry" is not a choice here: use release or continue`),
		trigger(sound+", no_answer: 2048s", "trigger 1: no_answer: 2048s does not fit"),
		trigger(sound+", no_answer: 1500ms", "trigger 1: no_answer: 1500ms does not fit: give whole seconds"),
		trigger(sound+", anchor: true", "trigger 1: anchor: there is no number to bring the call here by"),
		trigger(sound+"}, {"+sound, "trigger 2: has the same service_key and prefix as trigger 1 (line 19)"),
		inMistake("triggers: {"+sound+"}", "in: subsystems: is missing"),
		inMistake("triggers: {"+sound+"}, subsystems: []", "in: subsystems: is empty"),
		inMistake("triggers: {"+sound+"}, subsystem: {ssn: 6}", `in: subsystem: unknown key: did you mean "subsystems"?`),
		inMistake("triggers: {"+sound+", anchor: true}, subsystems: {ssn: 6}, routing_numbers: x", `in: routing_numbers: "x" is not`),
		{small, unreached, "8: in: triggers: no link reaches a switch: list the point code of each switch that has no trunk"},
		{small, unreached + "trunk: []", `9: trunk: unknown key: did you mean "trunks"?`},
	})
}

func TestBadRoutingNumbers(t *testing.T) {
	numbers := func(list, want string) mistake {
		return inMistake("routing_numbers: ["+list+"]", "in: routing_numbers: "+want)
	}
	checkMistakes(t, []mistake{
		numbers("+4416900..909", `"+4416900..909" is not a number or a range`),
		numbers("+", `"+" is not a number or a range`),
		numbers("+4416900-909", "the ends of +4416900-909 are not alike"),
		numbers("+4416900-04416909", "the ends of +4416900-04416909 are not alike"),
		numbers("+4419-+4410", "+4419-+4410 runs backwards: write +4410-+4419"),
		numbers("10-19, 15-25", "15 is listed twice"),
		numbers("100000-200000", "holds more than 100000 numbers"),
		numbers("100000-199999, 5", "holds more than 100000 numbers"),
		numbers(strings.Repeat("1", 30)+"-"+strings.Repeat("2", 30), "holds more than 100000 numbers"),
		{small, trunkless + "  routing_numbers: 5", "9: in: routing_numbers: calls to these arrive on a circuit: add a trunk"},
	})
}

func TestBadSCPs(t *testing.T) {
	const (
		scp     = "{name: freephone, ssn: 12, service_key: 1, point_code: 1}"
		byTitle = "scps: {name: a, ssn: 12, service_key: 1, global_title: 4416}"
		asks    = "  - {to: voip, ask: freefone}\n"
	)
	checkMistakes(t, []mistake{
		inMistake("scps: {name: a, ssn: 12, service_key: 1}", `SCP "a": has no address`),
		inMistake("scps: {name: a, ssn: 12, point_code: 1}", `SCP "a": service_key: is missing`),
		inMistake("scps: {name: a, service_key: 1, point_code: 1}", `SCP "a": ssn: is missing`),
		inMistake("scps: {name: a, ssn: 12, service_key: 1, point_code: 2}", `SCP "a": point_code: 2 is our own point code`),
		inMistake("scps: ["+scp+", "+scp+"]", `SCP "freephone": name: "freephone" is already the name on line 19`),
		inMistake(byTitle, `SCP "a": global_title: no translation of type 0 matches 4416`),
		inMistake(byTitle+", translations: {prefix: 45, point_code: 1}", `SCP "a": global_title: no translation`),
		inMistake(byTitle+", translations: {prefix: 44, translation_type: 9, point_code: 1}", `SCP "a": global_title: no translation`),
		inMistake(byTitle+", translations: {prefix: 4x, point_code: 1}", `translation 1: prefix: "4x" holds more than digits`),
		{small, trunkless + "  scps: {name: a, ssn: 12, service_key: 1, point_code: 3}", `9: SCP "a": point_code: no link reaches 3`},
		{small, trunkless + "  translations: {prefix: 44, point_code: 3}", "9: translation 1: point_code: no link reaches 3"},
		{"", asks, `19: route 2: ask: no SCP is named "freefone": add it to in: scps`},
		{"", asks + "in: {scps: " + scp + "}", `19: route 2: ask: no SCP is named "freefone": did you mean "freephone"?`},
		{"", asks + "in: {scp: " + scp + "}", `20: in: scp: unknown key: did you mean "scps"?`},
	})
}
