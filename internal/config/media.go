package config

import (
	"fmt"
	"math"
	"net/netip"
	"time"
)

// Media is the relay's SIP side.
type Media struct {
	Address   netip.Addr
	Advertise netip.Addr // our address in SDP
	Ports     Range
	Timeout   time.Duration // ends a call whose voice has stopped; 0 never does
	DSCP      uint8         // marks the packets that we send, unless it is 0
	Tones     string        // the country code whose tones are played, if not that of the numbering
}

func (l *loader) readMedia(f *field) {
	s := f.section("address", "advertise", "ports", "timeout", "dscp", "tones")
	address, advertise, ports := s.key("address"), s.key("advertise"), s.key("ports")
	m := &l.Media
	m.Address = read(address, loopback, parseHostIP)
	m.Advertise = read(advertise, m.Address, parseHostIP)
	m.Ports = read(ports, Range{20000, 29999}, rangeWithin(1, math.MaxUint16))
	m.Timeout = read(s.key("timeout"), 0, parseSilence)
	m.DSCP = read(s.key("dscp"), 0, between[uint8](0, 63))
	m.Tones = read(s.key("tones"), "", parseCountryCode)
	if firstEven := m.Ports.First + m.Ports.First%2; firstEven >= m.Ports.Last {
		ports.fail("%v has no room for a call, which takes an even port and the next: widen it", m.Ports)
	}
	if address.sound() && ports.sound() {
		l.claimVoicePorts(portBlock{field: ports, address: m.Address, ours: true, ports: []Range{m.Ports}})
	}
}

func parseSilence(text string) (time.Duration, error) {
	d, err := parseInterval(text)
	if err == nil && d != 0 && d < time.Second {
		err = fmt.Errorf("%v would end a call at the first gap in its voice: give 1s or more, or 0 for never", d)
	}
	return d, err
}
