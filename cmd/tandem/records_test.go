package main

import (
	"testing"
	"time"
)

func FuzzParseTime(f *testing.F) {
	for _, seed := range []string{"2h", "-7m", "7d", "09:30", "2026-03-01", "2026-03-01 09:30", "2026-03-01T09:30:00+01:00"} {
		f.Add(seed)
	}
	now := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	f.Fuzz(func(t *testing.T, text string) {
		at, ok := parseTime(text, now)
		if again, _ := parseTime(at.Format(time.RFC3339Nano), now); ok && !again.Equal(at) {
			t.Errorf("%q is %v, which comes back as %v", text, at, again)
		}
	})
}
