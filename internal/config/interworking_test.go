package config

import (
	"testing"
	"time"
)

func TestInterworkingKeys(t *testing.T) {
	c := mustParse(t, `
sip:
  peers:
    - {name: plain, address: 192.0.2.1}
    - {name: carrier, address: 192.0.2.2, isup: ANSI, redirection_header: History-Info, dtmf: info, packet_time: 30, srtp: required, nat: yes}
media: {timeout: 1m, dscp: 46, tones: +33}
routes: {to: carrier}
`)
	checkEqual(t, c.SIP.Peers[0].Interworking, Interworking{})
	checkEqual(t, c.SIP.Peers[1].Interworking, Interworking{
		ISUP: ANSIISUP, HistoryInfo: true, DTMF: DTMFInfo, PacketTime: 30 * time.Millisecond, SRTP: SRTPRequired, NAT: true,
	})
	checkEqual(t, c.Media, Media{Address: loopback, Advertise: loopback, Ports: Range{20000, 29999}, Timeout: time.Minute, DSCP: 46, Tones: "33"})
}

func TestBadMediaKeys(t *testing.T) {
	checkMistakes(t, []mistake{
		{"", "media: {timeout: 30ms}", "19: media: timeout: 30ms would end a call at the first gap"},
		{"", "media: {dscp: 184}", `19: media: dscp: "184" does not fit: give a whole number from 0 to 63`},
		{"", "media: {tones: uk}", `19: media: tones: "uk" is not a country code`},
	})
	_, err := Parse("f", []byte("sip: {peers: {name: a, address: 192.0.2.1, packet_time: 25ms}}\nroutes: {to: a}"))
	checkEqual(t, err.Error(), `f:1: peer "a": packet_time: "25ms" is not a packet size: use 10ms, 20ms or 30ms`)
}
