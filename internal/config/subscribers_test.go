package config

import (
	"net/netip"
	"strings"
	"testing"
	"time"
)

func TestSubscribers(t *testing.T) {
	service := func(keys string) string { return small + "\nservices: {name: people, type: subscribers" + keys + "}" }
	for keys, want := range map[string]Subscribers{
		"": {RingTime: 20 * time.Second, MinExpiry: time.Minute, MaxExpiry: time.Hour, MaxPhones: 5},
		", ring_time: 5s, max_expiry: 30s, max_phones: 1, allow_private: 10.1.2.3/8": {
			RingTime: 5 * time.Second, MinExpiry: 30 * time.Second, MaxExpiry: 30 * time.Second, MaxPhones: 1,
			AllowPrivate: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")},
		},
	} {
		want.Features = Features{TimeZone: "Local", CalendarRefresh: 15 * time.Minute}
		checkEqual(t, mustParse(t, service(keys)).Services[0].Settings, ServiceSettings(want))
	}
	for keys, want := range map[string]string{
		", ring_time: 1s":                  "ring_time: 1s is not from 5s to 2m",
		", min_expiry: 5m, max_expiry: 2m": "min_expiry: 5m0s is above max_expiry",
		", allow_private: true":            `"true" is not an address or a prefix`,
	} {
		if _, err := Parse("f", []byte(service(keys))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %s", keys, err, want)
		}
	}
}
