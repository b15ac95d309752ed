package config

import (
	"net/netip"
	"os"
	"strconv"
	"testing"
	"time"
)

func TestPeerKeys(t *testing.T) {
	sip := mustParse(t, `
sip:
  dns_servers: 127.0.0.53
  realm: example.net
  digest_algorithms: sha-256
  peers:
    - name: east
      address: east.example.net
      auth_in: {username: in, password: "1"}
      auth_out: {username: out, password: "2"}
      prack: off
      session_timer: 30m
      follow_redirects: false
      probe: 15s
      max_calls: 30
      max_call_rate: 5
    - {name: west, address: "west.example.net:5060", prack: required}
    - {name: pbx, any_address: true, auth_in: {username: pbx, password: "3"}}
  groups: {name: both, members: [{peer: east, weight: 3}, {peer: west, priority: 2}]}
routes: {from: pbx, to: both}
`).SIP
	checkEqual(t, sip, SIP{
		Listen: sip.Listen, DNSServers: []netip.AddrPort{ipPort("127.0.0.53:53")}, Realm: "example.net", Digest: []DigestAlgorithm{DigestSHA256},
		Peers: []Peer{
			{
				Name: "east", Host: "east.example.net", Transport: SIPUDP, AuthIn: Account{"in", "1"}, AuthOut: Account{"out", "2"},
				PRACK: PRACKOff, SessionTimer: 30 * time.Minute, RefuseRedirects: true, Probe: 15 * time.Second, MaxCalls: 30, MaxCallRate: 5,
			},
			{Name: "west", Host: "west.example.net", Port: 5060, Transport: SIPUDP, PRACK: PRACKRequired},
			{Name: "pbx", Transport: SIPUDP, AnyAddress: true, AuthIn: Account{"pbx", "3"}},
		},
		Groups: []Group{{"both", []Member{{"east", 1, 3}, {"west", 2, 1}}}},
	})
}

func TestBadPeerKeys(t *testing.T) {
	const address, login = "address: 127.0.0.2\n", "auth_in: {username: a, password: b}"
	key := func(line, want string) mistake {
		return mistake{address, address + "      " + line + "\n", `17: peer "voip": ` + want}
	}
	sip := func(line, want string) mistake { return mistake{"sip:\n", "sip:\n  " + line + "\n", "14: " + want} }
	notPEM := strconv.Quote(os.Args[0])
	checkMistakes(t, []mistake{
		key("any_address: true", "any_address: would let anybody call"),
		key("auth_out: {username: a}", "auth_out: password: is missing"),
		key(`auth_in: {username: a, password: "x\ty"}`, "auth_in: password: is empty, or holds an invisible"),
		key("session_timer: 60s", "session_timer: 60s does not fit: give from 90s to 24h"),
		key("client_certificate: true", "client_certificate: applies only with transport: tls"),
		key("transport: tls", "transport: there is no tls listener: add one to sip: listen, like tls:127.0.0.1:5061"),
		{address, "any_address: true\n      " + login + "\n", `19: route 1: to: peer "voip" cannot be called`},
		{address, address + "      " + login + "\n    - {name: b, any_address: true, " + login + "}\n", `18: peer "b": auth_in: peer "voip" (line 15) has the same username`},
		sip("tls: {ca: ca.pem}", "sip: tls: applies only with a tls listener"),
		{"sip:\n", "sip:\n  listen: [udp:127.0.0.1, tls:127.0.0.1]\n", "13: sip: tls: is missing"},
		sip("tls: {certificate: gone.pem, key: "+notPEM+"}\n  listen: [udp:127.0.0.1, tls:127.0.0.1]", "sip: tls: certificate: open gone.pem"),
		sip("tls: {certificate: "+notPEM+", key: "+notPEM+"}\n  listen: [udp:127.0.0.1, tls:127.0.0.1]", "sip: tls: certificate: cannot be used with its key"),
		sip("groups: {name: g, members: {peer: exchange}}", `group "g": members: peer: "exchange" is a trunk`),
		sip("groups: {name: g, members: [{peer: voip}, {peer: voip}]}", `group "g": members: "voip" is listed twice`),
		{"routes:\n", "  groups: {name: g, members: {peer: voip}}\nroutes:\n  - {from: g, to: voip}\n", `19: route 1: from: "g" is a group`},
	})
}
