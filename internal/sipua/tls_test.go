package sipua

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"net/netip"
	"strings"
	"testing"
	"time"
)

// selfSigned makes a certificate, and adds it to the pools.
func selfSigned(t *testing.T, name string, pools ...*x509.CertPool) *tls.Certificate {
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	template := &x509.Certificate{DNSNames: []string{name}, NotAfter: time.Now().Add(time.Hour)}
	template.Subject.CommonName = name
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	check(t, err)
	leaf, err := x509.ParseCertificate(der)
	check(t, err)
	for _, pool := range pools {
		pool.AddCert(leaf)
	}
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private}
}

func newSecureEnd(t *testing.T, opts TLSOptions, insecure chan<- error) *end {
	e := &end{inbox: make(chan arrival, 8)}
	var err error
	e.Sockets, err = Listen(SocketOptions{
		Listeners: []Listener{{TLS, loopback}}, TLS: opts, Known: func(netip.Addr) bool { return false },
		Receive:  func(flow Flow, data []byte) { e.inbox <- arrival{flow, string(data)} },
		Insecure: func(err error) { insecure <- err },
	})
	check(t, err)
	t.Cleanup(e.Close)
	e.address = e.Listeners()[0].Address
	check(t, e.Serve())
	return e
}

func TestTLSVerifiesBothEnds(t *testing.T) {
	roots, ourErrors, theirErrors := x509.NewCertPool(), make(chan error, 8), make(chan error, 8)
	certificate := selfSigned(t, "a.test", roots)
	b := newSecureEnd(t, TLSOptions{Certificate: selfSigned(t, "b.test", roots), Roots: roots, AskClients: true}, theirErrors)
	a := newSecureEnd(t, TLSOptions{Certificate: certificate, Roots: roots}, ourErrors)
	flow, _ := a.Flow(TLS, b.address)
	flow.Name = "b.test"
	a.Send(flow, []byte(plain), nil)
	back := b.expect(t, plain)
	if !back.Certifies("a.test") || back.Certifies("b.test") {
		t.Error("the client's certificate is not the one that it showed")
	}
	b.Befriend(back)
	if b.mu.Lock(); b.strangers != 0 {
		t.Error("the connection is still a stranger's")
	}
	b.mu.Unlock()
	b.Send(back, []byte(plain), nil)
	a.expect(t, plain)

	refused := func(from *end, name, want string) {
		t.Helper()
		failed := make(chan bool, 1)
		flow.Local, flow.Name = from.address, name
		from.Send(flow, []byte(plain), func() { failed <- true })
		if next(t, failed); !strings.Contains(next(t, ourErrors).Error(), want) || len(b.inbox) > 0 {
			t.Errorf("%q was not refused for %q", name, want)
		}
	}
	refused(a, "c.test", "not c.test") // though a connection to that address is open
	refused(a, "", "127.0.0.1")
	refused(newSecureEnd(t, TLSOptions{Roots: x509.NewCertPool()}, ourErrors), "b.test", "unknown authority")

	unknown := newSecureEnd(t, TLSOptions{Certificate: selfSigned(t, "a.test"), Roots: roots}, ourErrors)
	unknown.Send(flow, []byte(plain), nil)
	for !strings.Contains(next(t, theirErrors).Error(), "failed to verify") {
		t.Log("a handshake that we broke off")
	}
}
