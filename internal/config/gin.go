package config

import (
	"errors"
	"net/url"
	"time"
)

// GIN is a web service that steers calls.
type GIN struct {
	URL               string
	SOAP              bool
	Token             string
	Trusted           bool
	Timeout           time.Duration
	NoAnswer          time.Duration
	ContinueOnFailure bool
}

func (GIN) serviceSettings() {}

var ginType = serviceType{
	keys: []string{"url", "format", "token", "trusted", "timeout", "no_answer", "on_failure"},
	read: func(_ *loader, s section) ServiceSettings {
		return GIN{
			URL:               need(s.key("url"), "the web service's address, like http://127.0.0.1:8099/gin", parseWebURL),
			SOAP:              read(s.key("format"), false, choose([]choice[bool]{{"json", false}, {"soap", true}})),
			Token:             read(s.key("token"), "", parsePassword),
			Trusted:           read(s.key("trusted"), false, parseBool),
			Timeout:           read(s.key("timeout"), 2*time.Second, parseTimeout),
			NoAnswer:          read(s.key("no_answer"), 30*time.Second, parseApplicationTimer),
			ContinueOnFailure: read(s.key("on_failure"), false, parseContinue),
		}
	},
}

// parseWebURL does not repeat the URL, which may hold a password.
func parseWebURL(text string) (string, error) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return "", errors.New("is not a web address: write it like http://127.0.0.1:8099/gin")
	}
	return text, nil
}
