package config

import (
	"maps"
	"slices"
)

// A Service is a hosted service, which routes and triggers may name.
type Service struct {
	Name     string
	Type     string
	Settings ServiceSettings
}

// ServiceSettings are those of one type of service.
type ServiceSettings interface{ serviceSettings() }

// A serviceType is the keys that a type has besides name and type, and how they are read.
type serviceType struct {
	keys []string
	read func(*loader, section) ServiceSettings
}

var serviceTypes = map[string]serviceType{
	"gin":         ginType,
	"voting":      votingType,
	"numbers":     numbersType,
	"subscribers": subscribersType,
}

func (l *loader) readServices(f *field) {
	l.namesUnknown = l.namesUnknown || f.hidden
	types := slices.Sorted(maps.Keys(serviceTypes))
	var all []string
	for _, name := range types {
		all = append(all, serviceTypes[name].keys...)
	}
	all = slices.Compact(slices.Sorted(slices.Values(all)))
	for _, s := range f.sections("service", append([]string{"name", "type"}, all...)...) {
		name := l.claimTarget(s.key("name"))
		kind := need(s.key("type"), alternatives(types), oneOf(types...))
		t, known := serviceTypes[kind]
		if !known {
			continue
		}
		for _, key := range all {
			if !slices.Contains(t.keys, key) {
				s.key(key).onlyWith("another type of service")
			}
		}
		l.Services = append(l.Services, Service{name, kind, t.read(l, s)})
	}
}
