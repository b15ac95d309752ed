package config

import (
	"crypto/x509"
	"fmt"
	"net/mail"
	"net/netip"
	"time"
	_ "time/tzdata" // a container may have no zone files
)

// Features are the settings of subscribers' scripts and calendars.
type Features struct {
	TimeZone        string // an IANA name, or Local
	CalendarRefresh time.Duration
	Mail            *Mail
}

// Mail is the server that takes e-mail for subscribers.
type Mail struct {
	Host               string
	Port               uint16
	TLS                string // starttls, implicit or none
	CA                 string // PEM; empty for the host's roots
	Username, Password string
	From               string
}

var mailPorts = map[string]uint16{"starttls": 587, "implicit": 465, "none": 25}

func (l *loader) readFeatures(s section) Features {
	return Features{
		TimeZone:        read(s.key("time_zone"), "Local", parseTimeZone),
		CalendarRefresh: read(s.key("calendar_refresh"), 15*time.Minute, timeWithin(time.Minute, day)),
		Mail:            l.readMail(s.key("mail")),
	}
}

func parseTimeZone(name string) (string, error) {
	if _, err := time.LoadLocation(name); err != nil || name == "" {
		return "", fmt.Errorf("%q is not a time zone: write it like Europe/London", name)
	}
	return name, nil
}

func (l *loader) readMail(f *field) *Mail {
	if !f.present() {
		return nil
	}
	s := f.section("server", "from", "tls", "ca", "username", "password")
	m := &Mail{
		TLS:      read(s.key("tls"), "starttls", oneOf("starttls", "implicit", "none")),
		From:     need(s.key("from"), "the sender's address, such as calls@example.com", parseMailAddress),
		Username: read(s.key("username"), "", parseText),
	}
	m.Host = need(s.key("server"), "the mail server, such as smtp.example.com:587", func(text string) (host string, err error) {
		if host, m.Port, err = splitPort(text, mailPorts[m.TLS]); err != nil {
			return "", err
		}
		if _, err := netip.ParseAddr(host); err == nil {
			return host, nil
		}
		return parseDomain(host)
	})
	if s.key("username").present() {
		m.Password = need(s.key("password"), "the user's password", parsePassword)
	} else {
		s.key("password").onlyWith("a username")
	}
	if m.TLS == "none" {
		s.key("username").onlyWith("TLS, which keeps the password secret")
		s.key("ca").onlyWith("TLS")
	} else if roots := read(s.key("ca"), nil, l.parseFile); roots != nil {
		if m.CA = string(roots); !x509.NewCertPool().AppendCertsFromPEM(roots) {
			s.key("ca").fail("holds no certificate: give a PEM file")
		}
	}
	return m
}

func parseMailAddress(text string) (string, error) {
	if _, err := mail.ParseAddress(text); err != nil {
		return "", fmt.Errorf("%q is not an e-mail address: write it like calls@example.com", text)
	}
	return text, nil
}
