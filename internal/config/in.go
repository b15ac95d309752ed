package config

import (
	"fmt"
	"math"
	"os"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/media"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

var (
	parseProtocol = choose([]choice[inap.Protocol]{
		{"inap", inap.CS1}, {"inap-cs2", inap.CS2},
		{"cap", inap.CAP2}, {"cap2", inap.CAP2}, {"cap3", inap.CAP3}, {"cap4", inap.CAP4},
	})
	parseContinue = choose([]choice[bool]{{"release", false}, {"continue", true}})
	parseInteger4 = between(0, math.MaxInt32)
)

func (l *loader) readIN(f, trunks *field) {
	const mostDialogues = 100_000_000
	s := f.section("global_title", "max_dialogues", "subsystems", "translations", "triggers", "routing_numbers",
		"temporary_connection", "activity_test", "scps", "announcements")
	l.IN = IN{
		GlobalTitle:         read(s.key("global_title"), "", parseTitle),
		MaxDialogues:        read(s.key("max_dialogues"), 100_000, between(1, mostDialogues)),
		Subsystems:          readSubsystems(s.key("subsystems")),
		Translations:        l.readTranslations(s.key("translations")),
		RoutingNumbers:      l.readRoutingNumbers(s.key("routing_numbers"), trunks),
		TemporaryConnection: read(s.key("temporary_connection"), true, parseBool),
		ActivityTest:        read(s.key("activity_test"), 2*time.Minute, parseTimeout),
		Announcements:       readTable(s.key("announcements"), "1: welcome.wav", parseInteger4, l.parseReadableFile),
	}
	l.readTriggers(s)
	l.readSCPs(s)
}

// parseSSN leaves out 0 (unknown), 1 (SCCP management) and 255 (reserved).
func parseSSN(text string) (sccp.SSN, error) {
	ssn, err := between[uint8](2, 254)(text)
	return sccp.SSN(ssn), err
}

func parseTitle(text string) (string, error) {
	digits := strings.TrimPrefix(text, "+")
	if digits == "" || digits[0] == '0' || len(digits) > maxE164Digits || !consistsOf(digits, decimal) {
		return "", fmt.Errorf("%q is not an E.164 number: give up to %d digits, from the country code on, like +441632960001", text, maxE164Digits)
	}
	return digits, nil
}

func parseTitlePrefix(text string) (string, error) {
	return parseDigits(strings.TrimPrefix(text, "+"))
}

func readSubsystems(f *field) []Subsystem {
	var subsystems []Subsystem
	owners := map[sccp.SSN]section{}
	for _, s := range f.sections("subsystem", "ssn", "protocol") {
		ssn := s.key("ssn")
		subsystem := Subsystem{
			SSN:      need(ssn, "the subsystem number, like 241", parseSSN),
			Protocol: read(s.key("protocol"), inap.CS1, parseProtocol),
		}
		if other, taken := owners[subsystem.SSN]; taken {
			ssn.fail("%d is also that of %s (line %d): keep one of the two", subsystem.SSN, other.path, other.line)
		} else if ssn.sound() {
			owners[subsystem.SSN] = s
		}
		subsystems = append(subsystems, subsystem)
	}
	return subsystems
}

func (l *loader) readTranslations(f *field) []sccp.Translation {
	var table []sccp.Translation
	owners := map[sccp.Translation]section{}
	for _, s := range f.sections("translation", "prefix", "translation_type", "point_code", "ssn", "route_on") {
		match := sccp.Translation{
			Prefix:             need(s.key("prefix"), `the first digits of the titles, or "" for all`, parseTitlePrefix),
			TranslationType:    read(s.key("translation_type"), 0, between[uint8](0, math.MaxUint8)),
			HasTranslationType: s.key("translation_type").present(),
		}
		t := match
		t.PointCode = l.readDestination(s.key("point_code").required("the point code that these titles lead to"))
		t.SSN = read(s.key("ssn"), 0, parseSSN)
		t.RouteOnSSN = read(s.key("route_on"), "title", oneOf("title", "ssn")) == "ssn"
		if s.sound() {
			if other, taken := owners[match]; taken {
				s.fail("has the same prefix and translation_type as %s (line %d): keep one of the two", other.path, other.line)
			}
			owners[match] = s
		}
		table = append(table, t)
	}
	return table
}

func (l *loader) parseReadableFile(text string) (string, error) {
	if _, err := parseText(text); err != nil {
		return "", err
	}
	path := l.resolve(text)
	// Opening a named pipe would wait for a writer.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return "", fmt.Errorf("%s is not a file: name a WAV file", printable(path))
	}
	file, err := os.Open(path)
	if err != nil {
		return "", fmt.Errorf("%w: name a WAV file, by a path that starts from this file's folder", err)
	}
	defer file.Close()
	_, err = media.ReadWAV(file)
	return path, err
}
