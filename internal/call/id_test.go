package call

import (
	"strings"
	"testing"
	"time"
)

func TestIDsDifferWhateverTheClockDoes(t *testing.T) {
	start := time.Date(2111, 12, 31, 23, 59, 59, 999_999_000, time.UTC)
	ids, seen := newIDSource(), map[ID]bool{}
	for _, step := range []time.Duration{0, 0, -time.Millisecond, -time.Hour, 0, 0, time.Hour, 0} {
		now := start.Add(step)
		id := ids.next(now)
		if ahead := id.Time().Sub(now); seen[id] || ahead < 0 || ahead > time.Second {
			t.Errorf("at %v, %v is seen before, or says %v", now, id, id.Time())
		}
		seen[id] = true
	}
}

func FuzzParseID(f *testing.F) {
	for _, seed := range []string{"c323d0e7c06800005", "323d0e7c06800005", "c1", "c823d0e7c06800005", "c+23d0e7c06800005", ""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if id, err := ParseID(text); err == nil && (!strings.EqualFold(id.String(), text) || int64(id) < 0) {
			t.Errorf("%q is read as %v", text, id)
		}
	})
}
