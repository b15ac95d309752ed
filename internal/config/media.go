package config

import (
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
}

func (l *loader) readMedia(f *field) {
	s := f.section("address", "advertise", "ports")
	address, advertise, ports := s.key("address"), s.key("advertise"), s.key("ports")
	m := &l.Media
	m.Address = read(address, loopback, parseHostIP)
	m.Advertise = read(advertise, m.Address, parseHostIP)
	m.Ports = read(ports, Range{20000, 29999}, rangeWithin(1, math.MaxUint16))
	if firstEven := m.Ports.First + m.Ports.First%2; firstEven >= m.Ports.Last {
		ports.fail("%v has no room for a call, which takes an even port and the next: widen it", m.Ports)
	}
	if address.sound() && ports.sound() {
		l.claimVoicePorts(portBlock{field: ports, address: m.Address, ours: true, ports: []Range{m.Ports}})
	}
}
