package subscriber

import (
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/tandem-gw/tandem/internal/call"
)

// Registered is the To of a device that stands for the subscriber's registered phones.
const Registered = "registered"

// Bounds on a subscriber's rules.
const (
	maxDevices  = 10
	maxGroups   = 20
	maxContacts = 1000 // in all groups together
	maxLabel    = 64

	minRingSeconds, maxRingSeconds = 5, 120
)

// Rules say which of a subscriber's devices ring for whom.
type Rules struct {
	Devices []Device `json:"devices,omitempty"`
	Groups  []Group  `json:"groups,omitempty"`
	Others  Ranks    `json:"everyone_else,omitzero" doc:"If absent, the registered phones ring, or else the subscriber's own line"`
	// RingSeconds is zero for the operator's choice.
	RingSeconds int `json:"ring_seconds,omitzero" doc:"How long a rank rings before the next"`
}

// A Device is something that can ring.
type Device struct {
	Name string `json:"name"`
	To   string `json:"to" doc:"A number, a SIP address, or the word registered"`
}

// A Group is callers who are treated alike.
type Group struct {
	Name     string   `json:"name"`
	Contacts []string `json:"contacts" doc:"Numbers and SIP addresses"`
	Ranks    Ranks    `json:"ranks"`
}

// Ranks give devices, by name, their turn: the lowest rings first. With none, the caller is declined.
type Ranks map[string]int

// tidy checks rules, and returns them with their numbers and addresses as they are compared.
func (s *Service) tidy(r Rules) (Rules, error) {
	switch {
	case len(r.Devices) > maxDevices:
		return r, refuse("there are %d devices: the most is %d", len(r.Devices), maxDevices)
	case len(r.Groups) > maxGroups:
		return r, refuse("there are %d groups: the most is %d", len(r.Groups), maxGroups)
	case r.RingSeconds != 0 && (r.RingSeconds < minRingSeconds || r.RingSeconds > maxRingSeconds):
		return r, refuse("a ring time of %d s is not from %d to %d", r.RingSeconds, minRingSeconds, maxRingSeconds)
	}
	r.Devices, r.Groups = slices.Clone(r.Devices), slices.Clone(r.Groups)
	devices, err := s.tidyDevices(r.Devices)
	if err != nil {
		return r, err
	}
	groups, groupOf := labels{}, map[string]string{}
	for i := range r.Groups {
		g := &r.Groups[i]
		if err := groups.add("group", g.Name); err != nil {
			return r, err
		}
		if err := g.Ranks.check(devices); err != nil {
			return r, refuse("group %q: %v", g.Name, err)
		}
		if err := s.tidyContacts(g, groupOf); err != nil {
			return r, err
		}
	}
	if err := r.Others.check(devices); err != nil {
		return r, refuse("everyone else: %v", err)
	}
	return r, nil
}

func (s *Service) tidyDevices(devices []Device) (labels, error) {
	names := labels{}
	for i, d := range devices {
		if err := names.add("device", d.Name); err != nil {
			return nil, err
		}
		if d.To == Registered {
			continue
		}
		to, err := s.place(strings.TrimSpace(d.To))
		if err != nil {
			return nil, refuse("device %q: %v", d.Name, err)
		}
		devices[i].To = strings.TrimPrefix(to.uri, "tel:")
	}
	return names, nil
}

func (s *Service) tidyContacts(g *Group, groupOf map[string]string) error {
	given := g.Contacts
	g.Contacts = []string{}
	for _, text := range given {
		contact := addressKey(text)
		if number, ok := s.Number(compact(text)); ok && (contact == "" || strings.Contains(text, ":+")) {
			contact = number.String()
		}
		switch other := groupOf[contact]; {
		case contact == "":
			return refuse("group %q: %.60q is neither a number nor a SIP address", g.Name, text)
		case other == g.Name:
		case other != "":
			return refuse("%s is in the groups %q and %q: keep it in one", contact, other, g.Name)
		case len(groupOf) == maxContacts:
			return refuse("there are more than %d contacts: remove some", maxContacts)
		default:
			groupOf[contact], g.Contacts = g.Name, append(g.Contacts, contact)
		}
	}
	if g.Ranks == nil {
		g.Ranks = Ranks{}
	}
	return nil
}

// addressKey is a SIP address in lower case, with no port or parameters. It is empty for anything else.
func addressKey(uri string) string {
	scheme, rest, _ := strings.Cut(strings.ToLower(strings.TrimSpace(uri)), ":")
	user, host, _ := strings.Cut(rest, "@")
	host, _, _ = strings.Cut(host, ";")
	if colon := strings.LastIndexByte(host, ':'); colon > strings.LastIndexByte(host, ']') {
		host = host[:colon]
	}
	if scheme != "sip" && scheme != "sips" || user == "" || host == "" || len(uri) > maxURI {
		return ""
	}
	return "sip:" + user + "@" + host
}

// labels are the names that things of one kind have been given.
type labels map[string]bool

func (l labels) add(kind, name string) error {
	switch {
	case strings.TrimSpace(name) == "" || len(name) > maxLabel || strings.ContainsFunc(name, unicode.IsControl):
		return refuse("%.70q is no name for a %s: give it one of up to %d bytes", name, kind, maxLabel)
	case l[name]:
		return refuse("two %ss are named %q: rename one", kind, name)
	}
	l[name] = true
	return nil
}

func (r Ranks) check(devices labels) error {
	for _, name := range slices.Sorted(maps.Keys(r)) {
		switch {
		case !devices[name]:
			return refuse("no device is named %.70q", name)
		case r[name] < 1 || r[name] > maxDevices:
			return refuse("the rank of %q is %d: give one from 1 to %d, or leave the device out", name, r[name], maxDevices)
		}
	}
	return nil
}

// ranked returns the devices of each rank, in order.
func (r Rules) ranked(ranks Ranks) (devices [][]Device) {
	for _, rank := range slices.Compact(slices.Sorted(maps.Values(ranks))) {
		devices = append(devices, slices.DeleteFunc(slices.Clone(r.Devices), func(d Device) bool { return ranks[d.Name] != rank }))
	}
	return devices
}

// ranksFor takes a caller who withholds the number for a stranger, since what rings would give it away.
func (r Rules) ranksFor(setup call.Setup) Ranks {
	if setup.Caller.Withheld {
		return r.Others
	}
	known := []string{setup.Caller.String()}
	if setup.Details != nil {
		known = append(known, addressKey(setup.Details.From))
	}
	for _, contact := range known {
		for _, g := range r.Groups {
			if slices.Contains(g.Contacts, contact) {
				return g.Ranks
			}
		}
	}
	return r.Others
}
