package config

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// holds checks that what a parser accepts is fit for use.
func holds[T any](t *testing.T, text string, parse parseFunc[T], fit func(T) bool) {
	t.Helper()
	if value, err := parse(text); err == nil && !fit(value) {
		t.Errorf("%q is read as %v", text, value)
	}
}

// roundTrips checks that what a parser accepts is read alike as it is printed.
func roundTrips[T comparable](t *testing.T, text string, parse parseFunc[T]) {
	t.Helper()
	holds(t, text, parse, func(value T) bool {
		again, err := parse(fmt.Sprint(value))
		return err == nil && again == value
	})
}

// FuzzValues goes straight to the parsers of single values, which FuzzParse seldom gets as far as.
func FuzzValues(f *testing.F) {
	for _, seed := range []string{
		"[2001:db8::1]:2905", "192.0.2.0/24", "tls:127.0.0.1", "e164.arpa.", "1m 30s", "90d", "32MiB", "5-8",
		"+441632960900-+441632960909", "postgres://user:secret@host/database",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		roundTrips(t, text, ownAddress(2905))
		roundTrips(t, text, farAddress(2905))
		roundTrips(t, text, parsePrefix)
		roundTrips(t, text, parseDomain)
		roundTrips(t, text, parseHostOrName)
		roundTrips(t, text, parseInterval)
		holds(t, text, parseListener, func(l Listener) bool { return l.Address.IsValid() })
		holds(t, text, parseRange, func(r Range) bool { return r.First >= 0 && r.First <= r.Last })
		holds(t, text, parseRetention, func(d time.Duration) bool { return d == 0 || d >= time.Hour })
		holds(t, text, parseTraceSize, func(size int) bool { return size >= 0 && size <= 1<<30 })
		holds(t, text, parseNumberRange, func(all []string) bool { return len(all) > 0 && len(all) <= maxRoutingNumbers })
		if _, err := parseDatabaseURL(text); err != nil && strings.Contains(err.Error(), "secret") {
			t.Errorf("the password is quoted: %v", err)
		}
	})
}
