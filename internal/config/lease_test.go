package config

import (
	"net/netip"
	"testing"
	"time"
)

func TestLease(t *testing.T) {
	const lease = "store: {url: 'postgres://db/tandem', node: london}\nlease: "
	checkEqual(t, mustParse(t, small+lease+"{machines: 192.0.2.11}").Lease, Lease{Machines: []netip.AddrPort{ipPort("192.0.2.11:8081")}, Term: 3 * time.Second})
	checkEqual(t, mustParse(t, small+lease+"{machines: ['192.0.2.11:9', 192.0.2.12], address: 192.0.2.10, term: 1s}").Lease,
		Lease{[]netip.AddrPort{ipPort("192.0.2.11:9"), ipPort("192.0.2.12:8081")}, ip("192.0.2.10"), time.Second})
	checkMistakes(t, []mistake{
		{"", "lease: {machines: 192.0.2.11}", "19: lease: needs store: url and store: node"},
		{"", lease + "{term: 3s}", "20: lease: machines: "},
		{"", lease + "", "20: lease: machines: "},
		{"", lease + "{machines: 0.0.0.0}", "20: lease: machines: 0.0.0.0 is not the address of one host"},
		{"", lease + "{machines: [192.0.2.11, 192.0.2.12, 192.0.2.13]}", "20: lease: machines: has 3 addresses"},
		{"", lease + "{machines: [192.0.2.11, 192.0.2.12]}", "20: lease: address: "},
		{"", lease + "{machines: [192.0.2.11, 192.0.2.12], address: 192.0.2.12}", "20: lease: address: 192.0.2.12 is a machine's own"},
		{"", lease + "{machines: [127.0.0.1, 127.0.0.12], address: 127.0.0.10}", "20: lease: machines: sip: listen is on 127.0.0.1"},
		{"", lease + "{machines: 192.0.2.11, term: 10ms}", "20: lease: term: 10ms does not fit"},
		{"", lease + "{machines: '127.0.0.1:8080'}", "20: lease: machines: TCP port 8080 on 127.0.0.1 is taken"},
	})
}
