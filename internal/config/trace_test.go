package config

import (
	"strings"
	"testing"
)

func TestTrace(t *testing.T) {
	for text, want := range map[string]Trace{
		"{size: 0}":                                         {},
		"{size: 1 gb, show_secrets: true}":                  {Size: 1 << 30, ShowSecrets: true},
		"{size: 8MiB, hep: {address: 192.0.2.9}}":           {Size: 8 << 20, HEP: HEP{Address: ipPort("192.0.2.9:9060"), CaptureID: 1}},
		"{size: 0, hep: {address: '[::1]:9', password: a}}": {HEP: HEP{Address: ipPort("[::1]:9"), CaptureID: 1, Password: "a"}},
	} {
		checkEqual(t, mustParse(t, small+"\ntrace: "+text).Trace, want)
	}
}

func TestTraceErrors(t *testing.T) {
	for text, want := range map[string]string{
		"{size: 32}":                `trace: size: "32" does not fit: give a size from 1MB to 1GB`,
		"{size: 2GB}":               `"2GB" does not fit`,
		"{size: MB}":                `"MB" does not fit`,
		"{hep: {capture_id: 1}}":    "trace: hep: address: is missing",
		"{hep: {address: 0.0.0.0}}": "is not the address of one host",
		`{hep: {address: 192.0.2.9, password: "se\tsame"}}`: "trace: hep: password: does not fit",
	} {
		if _, err := Parse("f", []byte(small+"\ntrace: "+text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "same") {
			t.Errorf("%s gives %v, want %s", text, err, want)
		}
	}
}
