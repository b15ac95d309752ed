package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

func readENUM(f *field) ENUM {
	const dnsPort, largestCache = 53, 100_000_000
	s := f.section("servers", "suffixes", "timeout", "cache_size")
	e := ENUM{
		Servers:   readList(s.key("servers"), farAddress(dnsPort)),
		Suffixes:  readList(s.key("suffixes").notEmpty("a domain, like e164.arpa"), parseDomain),
		Timeout:   read(s.key("timeout"), 2*time.Second, parseTimeout),
		CacheSize: read(s.key("cache_size"), 10000, between(1, largestCache)),
	}
	if s.key("suffixes").absent() {
		e.Suffixes = []string{"e164.arpa"}
	}
	return e
}

// claimName reads a name that must be new among those taken.
func claimName(f *field, taken map[string]*field) string {
	name := need(f, "a name of your choice, for routes and logs", parseText)
	if other, ok := taken[name]; ok {
		f.fail("%q is already the name on line %d: choose another", name, other.line)
	} else if f.sound() {
		taken[name] = f
	}
	return name
}

// claimTarget reads a name that routes may use.
func (l *loader) claimTarget(f *field) string {
	name := claimName(f, l.names)
	if name == TargetENUM && f.sound() {
		f.fail("%q stands for the ENUM look-up in routes: choose another", name)
	}
	l.namesUnknown = l.namesUnknown || !f.sound()
	return name
}

// parseKnownName reads the name of a trunk or a peer.
func (l *loader) parseKnownName(text string) (string, error) {
	if _, ok := l.names[text]; ok || l.namesUnknown {
		return text, nil
	}
	names := slices.Sorted(maps.Keys(l.names))
	remedy := suggest(text, names, "add it to trunks or to sip: peers")
	if text != TargetENUM && closest(text, append(names, TargetENUM)) == TargetENUM {
		remedy = fmt.Sprintf("did you mean %q?", TargetENUM)
	}
	return "", fmt.Errorf("no trunk or peer is named %q: %s", text, remedy)
}

func (l *loader) readRoutes(f, enum *field) {
	target := func(text string) (string, error) {
		switch {
		case text != TargetENUM:
			name, err := l.parseKnownName(text)
			return name, cmp.Or(err, l.checkCallable(name))
		case enum.sound() && len(l.ENUM.Servers) == 0:
			return "", errors.New("enum has no server to ask: add enum: servers, or remove it here")
		}
		return text, nil
	}
	owners := prefixOwners{}
	for _, s := range f.sections("route", "from", "prefix", "prefix_file", "strip", "prepend", "ask", "to") {
		r := l.readRoute(s, target)
		if s.sound() {
			owners.claim(s, r)
		}
		l.Routes = append(l.Routes, r)
	}
}

func (l *loader) readRoute(s section, target parseFunc[string]) Route {
	const where = "the trunks and peers to try, or enum"
	r := Route{
		From:    read(s.key("from"), "", l.parseSource),
		Prefix:  read(s.key("prefix"), "", parseDialString),
		Strip:   read(s.key("strip"), 0, between(0, maxDigits)),
		Prepend: read(s.key("prepend"), "", parseDialString),
		Ask:     read(s.key("ask"), "", l.parseSCPName),
		To:      readList(s.key("to").required(where).notEmpty(where), target),
	}
	if file := s.key("prefix_file"); file.present() && s.key("prefix").present() {
		file.fail("cannot go with prefix (line %d): keep one of the two", s.key("prefix").line)
	} else {
		r.listed = read(file, "", l.parsePrefixFile)
	}
	if s.key("strip").sound() && r.Strip == 0 && r.Prepend != "" && strings.Contains(r.Prefix+r.listed, "+") {
		s.key("prepend").fail("%s would go in front of the number's plus sign: set strip to 1 or more", r.Prepend)
	}
	return r
}

// parseDialString reads the start of a telephone number.
func parseDialString(text string) (string, error) {
	digits := strings.ToUpper(text)
	if !consistsOf(strings.TrimPrefix(digits, "+"), decimal+"ABCDE*#") {
		return "", fmt.Errorf("%q is not the start of a number: write digits with no spaces, like +44 or 0800", text)
	}
	return keysAsDigits.Replace(digits), nil
}

// keysAsDigits writes them as numbers have them.
var keysAsDigits = strings.NewReplacer("*", "B", "#", "C")
