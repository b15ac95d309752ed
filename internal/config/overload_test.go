package config

import (
	"strings"
	"testing"
)

func TestOverload(t *testing.T) {
	for text, want := range map[string]Overload{
		"{max_calls: 9, max_call_rate: 2}":          {9, 2, []string{"112", "911"}},
		"{emergency_numbers: [000, +441632960999]}": {EmergencyNumbers: []string{"000", "+441632960999"}},
		"{emergency_numbers: []}":                   {},
	} {
		checkEqual(t, mustParse(t, small+"\noverload: "+text).Overload, want)
	}
	for text, want := range map[string]string{
		"{max_calls: 0}":           "overload: max_calls:",
		"{max_call_rate: 1.5}":     "overload: max_call_rate:",
		"{emergency_numbers: sos}": `"sos" is not a number`,
		"{emergency_numbers: +}":   `"+" is not a number`,
	} {
		if _, err := Parse("f", []byte(small+"\noverload: "+text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %s", text, err, want)
		}
	}
}
