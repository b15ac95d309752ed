package config

import (
	"fmt"
	"slices"
	"time"
)

func (l *loader) readTriggers(in section) {
	type match struct {
		serviceKey int
		prefix     string
	}
	owners := map[match]section{}
	triggers, numbers := in.key("triggers"), in.key("routing_numbers")
	for _, s := range triggers.sections("trigger", "service_key", "prefix", "to", "on_failure", "anchor", "timeout", "max_wait", "no_answer") {
		t := l.readTrigger(s)
		if s.sound() {
			if other, taken := owners[match{t.ServiceKey, t.Prefix}]; taken {
				s.fail("has the same service_key and prefix as %s (line %d): keep one of the two", other.path, other.line)
			}
			owners[match{t.ServiceKey, t.Prefix}] = s
		}
		if t.Anchor && numbers.sound() && len(l.IN.RoutingNumbers) == 0 {
			s.key("anchor").fail("there is no number to bring the call here by: add in: routing_numbers")
		}
		l.IN.Triggers = append(l.IN.Triggers, t)
	}
	if len(l.IN.Triggers) > 0 {
		const what = "the subsystem at which switches reach the triggers, like {ssn: 241, protocol: inap}"
		in.key("subsystems").required(what).notEmpty(what)
		l.reach.triggers = triggers
	}
}

func (l *loader) readTrigger(s section) Trigger {
	return Trigger{
		ServiceKey:        need(s.key("service_key"), "the service key that the switch sends", parseInteger4),
		Prefix:            read(s.key("prefix"), "", parseDialString),
		To:                need(s.key("to"), "the SIP peer that runs the service", l.parsePeerName),
		ContinueOnFailure: read(s.key("on_failure"), false, parseContinue),
		Anchor:            read(s.key("anchor"), false, parseBool),
		Timeout:           read(s.key("timeout"), 2*time.Second, parseTimeout),
		MaxWait:           read(s.key("max_wait"), time.Minute, parseTimeout),
		NoAnswer:          read(s.key("no_answer"), 30*time.Second, parseApplicationTimer),
	}
}

func (l *loader) parsePeerName(text string) (string, error) {
	if slices.ContainsFunc(l.Services, func(s Service) bool { return s.Name == text }) {
		return text, nil
	}
	var names []string
	for _, peer := range l.SIP.Peers {
		names = append(names, peer.Name)
	}
	if slices.Contains(names, text) || l.namesUnknown {
		return text, l.checkCallable(text)
	}
	if l.isGroup(text) {
		return "", fmt.Errorf("%q is a group: name one of sip: peers", text)
	}
	if _, ok := l.names[text]; ok {
		return "", fmt.Errorf("%q is a trunk: name one of sip: peers", text)
	}
	return "", fmt.Errorf("no SIP peer is named %q: %s", text, suggest(text, names, "add it to sip: peers"))
}

// parseApplicationTimer reads what an event's applicationTimer can carry.
func parseApplicationTimer(text string) (time.Duration, error) {
	const longest = 2047 * time.Second
	d, err := parseInterval(text)
	if err == nil && (d < time.Second || d > longest || d%time.Second != 0) {
		err = fmt.Errorf("%s does not fit: give whole seconds, from 1s to 2047s", text)
	}
	return d, err
}
