package config

import (
	"fmt"
	"net/netip"
	"time"
)

// Subscribers are the settings of a service of type subscribers.
type Subscribers struct {
	RingTime             time.Duration
	MinExpiry, MaxExpiry time.Duration // of a registration
	MaxPhones            int           // that one subscriber may have registered
	AllowPrivate         []netip.Prefix
	Features             Features
}

func (Subscribers) serviceSettings() {}

var subscribersType = serviceType{
	keys: []string{"ring_time", "min_expiry", "max_expiry", "max_phones", "allow_private", "time_zone", "calendar_refresh", "mail"},
	read: (*loader).readSubscribers,
}

func (l *loader) readSubscribers(s section) ServiceSettings {
	least, most := s.key("min_expiry"), s.key("max_expiry")
	settings := Subscribers{
		RingTime:     read(s.key("ring_time"), 20*time.Second, timeWithin(5*time.Second, 2*time.Minute)),
		MaxExpiry:    read(most, time.Hour, timeWithin(time.Second, 24*time.Hour)),
		MaxPhones:    read(s.key("max_phones"), 5, between(1, 16)),
		AllowPrivate: readList(s.key("allow_private"), parsePrefix),
		Features:     l.readFeatures(s),
	}
	settings.MinExpiry = read(least, min(time.Minute, settings.MaxExpiry), timeWithin(time.Second, 20*time.Minute))
	if least.sound() && most.sound() && settings.MinExpiry > settings.MaxExpiry {
		least.fail("%s is above max_expiry, %s: lower it", settings.MinExpiry, settings.MaxExpiry)
	}
	return settings
}

func timeWithin(least, most time.Duration) parseFunc[time.Duration] {
	return func(text string) (time.Duration, error) {
		d, err := parseInterval(text)
		if err == nil && (d < least || d > most) {
			err = fmt.Errorf("%s is not from %s to %s", text, least, most)
		}
		return d, err
	}
}
