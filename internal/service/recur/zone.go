package recur

import (
	_ "embed"
	"strings"
	"time"
	_ "time/tzdata" // a container may have no zone files
)

// A Zone says how far its clocks are ahead of UTC at an instant.
type Zone func(time.Time) time.Duration

// UTC is a Zone.
func UTC(time.Time) time.Duration { return 0 }

// ZoneOf returns a location's Zone.
func ZoneOf(l *time.Location) Zone {
	return func(t time.Time) time.Duration {
		_, seconds := t.In(l).Zone()
		return time.Duration(seconds) * time.Second
	}
}

// windowsZones has a line for each of Windows' names, with the zone that Unicode's CLDR gives for it.
//
//go:embed windows.tsv
var windowsZones string

// maxZoneParts is that of America/Argentina/Ushuaia.
const maxZoneName, maxZoneParts = 128, 3

// Location finds a zone by its name in the IANA database, or in Windows.
func Location(name string) (*time.Location, bool) {
	for line := range strings.Lines(windowsZones) {
		if windows, iana, _ := strings.Cut(line, "\t"); strings.EqualFold(windows, name) {
			return IANA(strings.TrimSpace(iana))
		}
	}
	return IANA(name)
}

// IANA finds a zone by its name in that database, which may follow a registry's, as in
// /mozilla.org/20050126_1/Europe/Berlin.
func IANA(name string) (*time.Location, bool) {
	registered := strings.HasPrefix(name, "/")
	for name != "" && name != "Local" && len(name) <= maxZoneName {
		// A name that is not found costs a search of several folders.
		if !registered || strings.Count(name, "/") < maxZoneParts {
			if l, err := time.LoadLocation(name); err == nil {
				return l, true
			}
		}
		if !registered {
			break
		}
		_, name, _ = strings.Cut(name, "/")
	}
	return nil, false
}
