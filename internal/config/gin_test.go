package config

import (
	"strings"
	"testing"
	"time"
)

func TestGINDefaults(t *testing.T) {
	got := mustParse(t, small+`services: {name: web, type: gin, url: "https://example.com/gin"}`).Services[0].Settings
	checkEqual(t, got, ServiceSettings(GIN{URL: "https://example.com/gin", Timeout: 2 * time.Second, NoAnswer: 30 * time.Second}))
}

func TestBadGINAndVotingKeys(t *testing.T) {
	for keys, want := range map[string]string{
		`type: gin`: "url: is missing",
		`type: gin, url: "ftp://u:sesame@example.com"`:   "is not a web address",
		`type: gin, url: "http://u:sesame@:80"`:          "is not a web address",
		`type: gin, url: "http://a", format: xml`:        "use json or soap",
		`type: gin, url: "http://a", no_answer: 1500ms`:  "whole seconds",
		`type: gin, url: "http://a", counted: thank.wav`: "another type of service",
		`type: voting, not_counted: absent.wav`:          "name a WAV file",
	} {
		_, err := Parse("tandem.yaml", []byte(small+"services: {name: it, "+keys+"}"))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "sesame") {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}
