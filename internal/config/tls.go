package config

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
)

// TLS is what SIP over TLS needs. It is empty without a TLS listener.
type TLS struct {
	Certificate *tls.Certificate
	Roots       *x509.CertPool // nil for the system's
}

// readTLS reads the files too, so that a check of the configuration finds their faults.
func (l *loader) readTLS(f *field) (t TLS) {
	s := f.required("our certificate and its key, since there is a tls listener").section("certificate", "key", "ca")
	t.Certificate = l.readKeyPair(s)
	if roots := read(s.key("ca"), nil, l.parseFile); roots != nil {
		if t.Roots = x509.NewCertPool(); !t.Roots.AppendCertsFromPEM(roots) {
			s.key("ca").fail("holds no certificate: give a PEM file")
		}
	}
	return t
}

// readKeyPair reads a section's certificate and key.
func (l *loader) readKeyPair(s section) *tls.Certificate {
	chain := need(s.key("certificate"), "a PEM file with our certificate, and then its chain", l.parseFile)
	key := need(s.key("key"), "a PEM file with the certificate's private key", l.parseFile)
	certificate, err := tls.X509KeyPair(chain, key)
	if err != nil && s.key("certificate").sound() && s.key("key").sound() {
		s.key("certificate").fail("cannot be used with its key (%v): give a pair that match, in PEM", err)
	}
	return &certificate
}

// parseFile reads the file that a value names.
func (l *loader) parseFile(text string) ([]byte, error) {
	path, err := parseText(text)
	if err != nil {
		return nil, err
	}
	content, err := os.ReadFile(l.resolve(path))
	if err != nil {
		return nil, fmt.Errorf("%w: give a file that Tandem may read", err)
	}
	return content, nil
}
