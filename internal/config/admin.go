package config

import (
	"crypto/tls"
	"net/netip"
)

// Admin is the HTTP listener.
type Admin struct {
	Listen      netip.AddrPort
	Certificate *tls.Certificate // nil for plain HTTP
}

func (l *loader) readAdmin(f *field) {
	const port = 8080
	s := f.section("listen", "certificate", "key")
	l.Admin.Listen = read(s.key("listen"), netip.AddrPortFrom(loopback, port), ownAddress(port))
	l.claimListener(s.key("listen"), "TCP", l.Admin.Listen)
	if s.key("certificate").present() || s.key("key").present() {
		l.Admin.Certificate = l.readKeyPair(s)
	}
}
