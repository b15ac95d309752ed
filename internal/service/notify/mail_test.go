package notify

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"net"
	"net/http/httptest"
	"net/mail"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/service/notify/smtptest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func start(t *testing.T, opts Options) *Mailer {
	log := slog.New(slog.DiscardHandler)
	opts.From = "Calls <calls@example.com>"
	m := Start(service.Env{Name: "it", Log: log, Alarms: alarm.NewBoard(log)}, opts)
	t.Cleanup(m.Close)
	return m
}

var hello = Message{To: []string{"alice@example.com"}, Subject: "Zoë\r\nBcc: eve@example.com", Body: "one\r\n.\r\nRCPT TO:<eve@example.com>\n"}

func TestOverTLS(t *testing.T) {
	certified := httptest.NewTLSServer(nil)
	certified.Close()
	roots := x509.NewCertPool()
	roots.AddCert(certified.Certificate())
	secure := &tls.Config{Certificates: certified.TLS.Certificates}
	for _, c := range []struct {
		name     string
		security Security
		offered  *tls.Config
		roots    *x509.CertPool
		arrives  bool
	}{
		{"STARTTLS", StartTLS, secure, roots, true},
		{"implicit", Implicit, nil, roots, true},
		{"no STARTTLS on offer", StartTLS, nil, roots, false},
		{"an unknown certificate", StartTLS, secure, x509.NewCertPool(), false},
	} {
		t.Run(c.name, func(t *testing.T) {
			listener, err := net.Listen("tcp", "127.0.0.1:0")
			if err != nil {
				t.Fatal(err)
			}
			defer listener.Close()
			if c.security == Implicit {
				listener = tls.NewListener(listener, secure)
			}
			port := netip.MustParseAddrPort(listener.Addr().String()).Port()
			start(t, Options{Host: "127.0.0.1", Port: port, Security: c.security, Roots: c.roots, Username: "us", Password: "secret"}).Send("1", hello)
			conn, err := listener.Accept()
			if err != nil {
				t.Fatal(err)
			}
			deliveries := make(chan smtptest.Delivery, 1)
			if smtptest.Serve(conn, c.offered, deliveries); (len(deliveries) == 1) != c.arrives {
				t.Fatalf("%d messages arrived", len(deliveries))
			}
			if !c.arrives {
				return
			}
			d := <-deliveries
			m, err := mail.ReadMessage(strings.NewReader(d.Data))
			if err != nil || !d.Encrypted || d.Login != "us secret" || len(d.To) != 1 || m.Header.Get("Bcc") != "" || !strings.Contains(d.Data, "\nRCPT") {
				t.Errorf("got %+v, %v", d, err)
			}
		})
	}
}

func TestASilentServerAndTheBounds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		deliveries, back := make(chan smtptest.Delivery, 2*maxQueue), time.Now().Add(time.Minute)
		m := start(t, Options{Host: "mail.example", Security: None, Dial: func(context.Context, string, string) (net.Conn, error) {
			near, far := net.Pipe()
			if time.Now().After(back) {
				go smtptest.Serve(far, nil, deliveries)
			}
			return near, nil
		}})
		expect := func(after time.Duration, messages, alarms int) {
			t.Helper()
			time.Sleep(after)
			synctest.Wait()
			if standing := m.env.Alarms.Standing(); len(deliveries) != messages || len(standing) != alarms {
				t.Fatalf("%d messages and the alarms %v, want %d and %d", len(deliveries), standing, messages, alarms)
			}
		}
		m.Send("first", hello)
		expect(0, 0, 0)
		for i := range 2 * maxQueue {
			m.Send(strconv.Itoa(i), hello)
		}
		expect(tryTimeout, 0, 1)
		expect(retryAfter, 1+maxQueue, 0)

		m.Send("first", Message{To: []string{"nobody@example.com"}})
		for range 2 * maxHourly {
			m.Send("keen", hello)
		}
		expect(0, 1+maxQueue+maxHourly, 0)
	})
}
