package gateway

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/internal/config"
)

const onSockets = `
numbering: {country_code: 44}
ss7:
  point_code: 2
  links: {name: stp, transport: tcp, role: sg, listen: "%s", heartbeat: %ds}
trunks: {name: exchange, point_code: 1, circuits: 1-4, bearer: {local: "127.0.0.1:10000", remote: "127.0.0.1:30000"}}
sip: {listen: "tls:127.0.0.1:0", tls: {certificate: us.pem, key: us.pem}, peers: {name: voip, address: 127.0.0.1, transport: tls}}
enum: {servers: "127.0.0.1:1", cache_size: %[2]d}
routes: {to: exchange}
admin: {listen: "127.0.0.1:0", certificate: us.pem, key: us.pem}
`

func succeeds[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func freeAddress() string {
	listener := succeeds(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	return listener.Addr().String()
}

// issue writes a new certificate with its key, and returns what a client needs to believe in it.
func issue(t *testing.T, path string) *tls.Config {
	public, key, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{IPAddresses: []net.IP{{127, 0, 0, 1}}, NotAfter: time.Now().Add(time.Hour)}
	text := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: succeeds(x509.CreateCertificate(rand.Reader, template, template, public, key))})
	text = append(text, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: succeeds(x509.MarshalPKCS8PrivateKey(key))})...)
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(text)
	return &tls.Config{RootCAs: roots}
}

func answersASPUP(address string) bool {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return false
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	succeeds(conn.Write([]byte{1, 0, 3, 1, 0, 0, 0, 8}))
	answer := make([]byte, 4)
	_, err = io.ReadFull(conn, answer)
	return err == nil && answer[3] == 4
}

func TestReloadOnRealSockets(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	folder, first, second := t.TempDir(), freeAddress(), freeAddress()
	text := fmt.Sprintf(onSockets, first, 10)
	source := func() (*config.Config, error) {
		return config.Parse(filepath.Join(folder, "tandem.yaml"), []byte(text))
	}
	issue(t, filepath.Join(folder, "us.pem"))
	g := succeeds(Start(succeeds(source()), Options{Source: source}))
	defer g.Close()

	for i, address := range []string{first, second} {
		text = fmt.Sprintf(onSockets, address, 20+i)
		client := issue(t, filepath.Join(folder, "us.pem"))
		if err := g.Reload(); err != nil {
			t.Fatal(err)
		}
		if !answersASPUP(address) {
			t.Errorf("the changed link does not answer at %s", address)
		}
		for _, server := range []string{g.SIPAddress().String(), strings.TrimPrefix(g.AdminURL(), "https://")} {
			succeeds(tls.Dial("tcp", server, client)).Close()
		}
	}
	succeeds(net.Listen("tcp", first)).Close() // the link has let go of it
}
