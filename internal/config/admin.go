package config

import (
	"crypto/tls"
	"net/netip"
	"path/filepath"
	"slices"
)

// Admin is the HTTP listener.
type Admin struct {
	Listen      netip.AddrPort
	Certificate *tls.Certificate // nil for plain HTTP
}

func readAdminListen(f *field) netip.AddrPort {
	const port = 8080
	return read(f, netip.AddrPortFrom(loopback, port), ownAddress(port))
}

func (l *loader) readAdmin(f *field) {
	s := f.section("listen", "certificate", "key")
	l.Admin.Listen = readAdminListen(s.key("listen"))
	l.claimListener(s.key("listen"), "TCP", l.Admin.Listen)
	if s.key("certificate").present() || s.key("key").present() {
		l.Admin.Certificate = l.readKeyPair(s)
	}
}

// A Contact is what it takes to reach a gateway's API.
type Contact struct {
	DataDir     string
	Listen      netip.AddrPort
	Certificate []byte // in PEM; nil for plain HTTP
}

// LoadContact reads only data_dir and admin, and not the private key. So a gateway can be asked how it
// is while the rest of its file is being edited, and by someone who may not read its secrets.
func LoadContact(path string) (Contact, error) {
	text, err := readBounded(path)
	if err != nil {
		return Contact{}, err
	}
	problems := &report{file: path}
	root := parseYAML(text, problems)
	if root == nil {
		return Contact{}, problems.err()
	}
	problems = &report{file: path}
	root.entries = slices.DeleteFunc(root.entries, func(e entry) bool { return e.key != "data_dir" && e.key != "admin" })
	s := (&field{report: problems, node: root, line: root.line}).section("data_dir", "admin")
	l, admin := loader{folder: filepath.Dir(path)}, s.key("admin").section("listen", "certificate", "key")
	c := Contact{l.readDataDir(s.key("data_dir")), readAdminListen(admin.key("listen")), read(admin.key("certificate"), nil, l.parseFile)}
	return c, problems.err()
}
