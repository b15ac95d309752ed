package config

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
)

// A Source says where in its file a configuration has its parts.
type Source struct {
	file     string
	lines    map[string]int // by the keys and names that lead there
	services string         // as they are written, since their settings need not be comparable
}

func newSource(file string, root *node) Source {
	s := Source{file: file, lines: map[string]int{}}
	for _, e := range root.entries {
		if e.key == "services" {
			s.services = e.value.outline()
		}
	}
	s.index("", root, 3)
	return s
}

func (s Source) index(path string, n *node, depth int) {
	if depth == 0 {
		return
	}
	for _, e := range n.entries {
		s.lines[joinPath(path, e.key)] = e.line
		s.index(joinPath(path, e.key), e.value, depth-1)
	}
	for _, item := range n.items {
		for _, e := range item.entries {
			if e.key == "name" {
				s.lines[joinPath(path, e.value.text)] = item.line
			}
		}
	}
}

// outline is the value with no comments and no layout.
func (n *node) outline() string {
	parts := []string{fmt.Sprintf("%q", n.text)}
	for _, item := range n.items {
		parts = append(parts, item.outline())
	}
	for _, e := range n.entries {
		parts = append(parts, e.key+e.value.outline())
	}
	return "(" + strings.Join(parts, " ") + ")"
}

// Place returns the file and line of what some keys and names lead to, or of the nearest thing above it.
func (s Source) Place(path ...string) string {
	for ; len(path) > 0; path = path[:len(path)-1] {
		if line, found := s.lines[strings.Join(path, ": ")]; found {
			return fmt.Sprintf("%s:%d", s.file, line)
		}
	}
	return s.file + ":1"
}

type setting struct {
	key   string
	value any
}

// fixed returns the settings that only a restart can change.
func (c *Config) fixed() []setting {
	n, m := c.Numbering, c.Media
	return []setting{
		{"data_dir", c.DataDir},
		{"store: url", c.Store.URL}, {"store: node", c.Store.Node}, {"store: keep_records", c.Store.Retention},
		{"lease", c.Lease},
		{"numbering: country_code", n.CountryCode}, {"numbering: area_code", n.AreaCode},
		{"numbering: national_prefix", n.NationalPrefix}, {"numbering: international_prefix", n.InternationalPrefix},
		{"numbering: subscriber_digits", n.SubscriberDigits},
		{"ss7: variant", c.SS7.Variant}, {"ss7: point_code_format", c.SS7.Format},
		{"ss7: point_code", c.SS7.PointCode}, {"ss7: network", c.SS7.Network},
		{"sip: listen", c.SIP.Listen}, {"sip: advertise", c.SIP.Advertise}, {"sip: dns_servers", c.SIP.DNSServers},
		{"media: address", m.Address}, {"media: advertise", m.Advertise}, {"media: ports", m.Ports},
		{"media: timeout", m.Timeout}, {"media: dscp", m.DSCP}, {"media: tones", m.Tones},
		{"services", c.Source.services},
		{"in: global_title", c.IN.GlobalTitle}, {"in: max_dialogues", c.IN.MaxDialogues},
		{"admin: listen", c.Admin.Listen}, {"admin: certificate", c.Admin.Certificate != nil},
		{"trace: size", c.Trace.Size}, {"trace: show_secrets", c.Trace.ShowSecrets}, {"trace: hep", c.Trace.HEP},
		{"log: format", c.Log.JSON},
	}
}

// CanFollow has a line of error for each change from a running configuration that needs a restart.
func (c *Config) CanFollow(running *Config) error {
	var errs []error
	before := running.fixed()
	for i, s := range c.fixed() {
		if !reflect.DeepEqual(s.value, before[i].value) {
			place := c.Source.Place(strings.Split(s.key, ": ")...)
			errs = append(errs, fmt.Errorf("%s: %s: cannot change while Tandem runs: put it back, or restart", place, s.key))
		}
	}
	return errors.Join(errs...)
}
