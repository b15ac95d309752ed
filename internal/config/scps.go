package config

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

func (l *loader) readSCPs(in section) {
	f := in.key("scps")
	sections := f.sections("SCP", "name", "point_code", "global_title", "ssn", "local_ssn", "protocol", "service_key", "timeout", "on_failure")
	l.scpNamesUnknown = f.hidden
	for _, s := range sections {
		scp := SCP{
			Name:              claimName(s.key("name"), l.scpNames),
			Address:           l.readSCPAddress(s, in.key("translations")),
			Protocol:          read(s.key("protocol"), inap.CS1, parseProtocol),
			ServiceKey:        need(s.key("service_key"), "the key of the service in the SCP", parseInteger4),
			Timeout:           read(s.key("timeout"), 5*time.Second, parseTimeout),
			ContinueOnFailure: read(s.key("on_failure"), false, parseContinue),
		}
		scp.LocalSSN = read(s.key("local_ssn"), cmp.Or(l.subsystemFor(scp.Protocol), scp.Address.SSN), parseSSN)
		l.scpNamesUnknown = l.scpNamesUnknown || !s.key("name").sound()
		l.IN.SCPs = append(l.IN.SCPs, scp)
	}
}

func (l *loader) readSCPAddress(s section, translations *field) sccp.Address {
	pointCode, title := s.key("point_code"), s.key("global_title")
	a := sccp.Address{
		PointCode:    l.readDestination(pointCode),
		HasPointCode: pointCode.present(),
		SSN:          need(s.key("ssn"), "the SCP's subsystem number, like 241", parseSSN),
	}
	if digits := read(title, "", parseTitle); digits != "" {
		a.Title, a.RouteOnTitle = sccp.E164(digits), true
	}
	matches := func(t sccp.Translation) bool {
		return strings.HasPrefix(a.Title.Digits, t.Prefix) && (!t.HasTranslationType || t.TranslationType == a.Title.TranslationType)
	}
	switch {
	case !pointCode.absent():
	case title.absent():
		s.fail("has no address: give point_code, global_title or both")
	case title.sound() && translations.sound() && !slices.ContainsFunc(l.IN.Translations, matches):
		title.fail("no translation of type %d matches %s: add one to in: translations, or give point_code", a.Title.TranslationType, a.Title.Digits)
	}
	return a
}

// subsystemFor returns our first subsystem of the protocol's family, INAP or CAP, or else 0.
func (l *loader) subsystemFor(protocol inap.Protocol) sccp.SSN {
	for _, subsystem := range l.IN.Subsystems {
		if subsystem.Protocol.IsCAP() == protocol.IsCAP() {
			return subsystem.SSN
		}
	}
	return 0
}

func (l *loader) parseSCPName(text string) (string, error) {
	if _, ok := l.scpNames[text]; ok || l.scpNamesUnknown {
		return text, nil
	}
	names := slices.Sorted(maps.Keys(l.scpNames))
	return "", fmt.Errorf("no SCP is named %q: %s", text, suggest(text, names, "add it to in: scps"))
}
