package voip

import (
	"strings"
	"testing"
)

func FuzzKeyInINFO(f *testing.F) {
	f.Add("Signal=5\r\nDuration=160\r\n")
	f.Add(" signal = 11\nDURATION=4294967295")
	f.Fuzz(func(t *testing.T, body string) {
		signal, length := parseDTMFRelay(body)
		if key, ok := parseKey(signal); ok && strings.IndexByte(keypad, key) < 0 || length <= 0 || length > longestKey {
			t.Errorf("the key is %q, for %v", key, length)
		}
	})
}
