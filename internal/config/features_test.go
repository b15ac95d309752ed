package config

import (
	"strings"
	"testing"
	"time"
)

func TestFeatures(t *testing.T) {
	service := func(keys string) string { return small + "\nservices: {name: people, type: subscribers, " + keys + "}" }
	got := mustParse(t, service("time_zone: Asia/Tokyo, calendar_refresh: 1h, mail: {server: smtp.example.com, tls: implicit, from: a@example.com, username: u, password: open sesame}"))
	checkEqual(t, got.Services[0].Settings.(Subscribers).Features, Features{
		TimeZone: "Asia/Tokyo", CalendarRefresh: time.Hour,
		Mail: &Mail{Host: "smtp.example.com", Port: 465, TLS: "implicit", Username: "u", Password: "open sesame", From: "a@example.com"},
	})
	for keys, want := range map[string]string{
		"time_zone: Mars":                    `"Mars" is not a time zone`,
		"calendar_refresh: 5s":               "5s is not from 1m",
		"mail: {from: a@example.com}":        "the mail server",
		"mail: {server: mail, from: nobody}": `"nobody" is not an e-mail address`,
		"mail: {server: mail, from: a@example.com, tls: none, username: u, password: open sesame}": "keeps the password secret",
	} {
		if _, err := Parse("f", []byte(service(keys))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %s", keys, err, want)
		}
	}
}
