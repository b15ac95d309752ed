// Package notify tells subscribers of their calls by e-mail.
package notify

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	netmail "net/mail"
	"strconv"
	"sync"
	"time"

	"github.com/wneessen/go-mail"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/service"
)

// AlarmFailing stands from when the mail server cannot be used until it next takes a message.
const AlarmFailing alarm.Kind = "mail-failing"

const (
	maxQueue   = 256 // when it is full, new messages are dropped
	maxHourly  = 30  // for one subscriber, who may name any recipient
	maxTries   = 3
	retryAfter = time.Minute
	tryTimeout = 30 * time.Second
	maxAddress = 254
)

// Security says how the connection to the server is encrypted.
type Security string

// The kinds of security.
const (
	StartTLS Security = "starttls" // and a server without it gets nothing
	Implicit Security = "implicit"
	None     Security = "none"
)

// Options name the mail server.
type Options struct {
	Host               string
	Port               uint16
	Security           Security
	Roots              *x509.CertPool // nil for the host's
	Username, Password string
	From               string
	// Dial, if set, stands in for the network.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)
}

// A Message is plain text, to addresses that Address has passed.
type Message struct {
	To            []string
	ReplyTo       string
	Subject, Body string
}

// Address reads one e-mail address, and drops any name that goes with it.
func Address(text string) (string, error) {
	a, err := netmail.ParseAddress(text)
	if err == nil {
		_, err = netmail.ParseAddress(a.Address) // which fails if it needs quotes
	}
	if err != nil || len(a.Address) > maxAddress {
		return "", fmt.Errorf("%.60q is not an e-mail address: write it like alice@example.com", text)
	}
	return a.Address, nil
}

// A Mailer sends messages one at a time, from a queue in memory. A nil one sends none.
type Mailer struct {
	env   service.Env
	opts  Options
	queue chan Message

	mu   sync.Mutex
	hour time.Time      // when sent was last emptied
	sent map[string]int // by subscriber

	stop    context.CancelFunc
	running sync.WaitGroup
}

// Start returns a mailer that runs until Close.
func Start(env service.Env, opts Options) *Mailer {
	if opts.Dial == nil {
		opts.Dial = new(net.Dialer).DialContext
	}
	ctx, stop := context.WithCancel(context.Background())
	m := &Mailer{env: env, opts: opts, queue: make(chan Message, maxQueue), stop: stop}
	m.running.Go(func() {
		for {
			select {
			case message := <-m.queue:
				m.deliver(ctx, message)
			case <-ctx.Done():
				return
			}
		}
	})
	return m
}

// Close drops what has not been sent.
func (m *Mailer) Close() {
	m.stop()
	m.running.Wait()
}

// Send queues a message on a subscriber's behalf. It never blocks.
func (m *Mailer) Send(subscriber string, message Message) {
	if m == nil || !m.allows(subscriber) {
		return
	}
	select {
	case m.queue <- message:
	default:
		m.env.Log.Warn("dropped an e-mail, since the queue is full", "subscriber", subscriber)
	}
}

func (m *Mailer) allows(subscriber string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if time.Since(m.hour) >= time.Hour {
		m.hour, m.sent = time.Now(), map[string]int{}
	}
	if m.sent[subscriber]++; m.sent[subscriber] == maxHourly+1 {
		m.env.Log.Warn("dropping a subscriber's e-mails for the rest of the hour", "subscriber", subscriber, "limit", maxHourly)
	}
	return m.sent[subscriber] <= maxHourly
}

func (m *Mailer) deliver(ctx context.Context, message Message) {
	subject := fmt.Sprintf("service %q", m.env.Name)
	msg, err := m.compose(message)
	for try := 1; msg != nil; try++ {
		if err = m.try(ctx, msg); err == nil {
			m.env.Alarms.Clear(AlarmFailing, subject)
			return
		}
		// One subscriber's recipient is no reason to hold up the others' messages.
		if refusal, ok := errors.AsType[*mail.SendError](err); ok && refusal.Reason == mail.ErrSMTPRcptTo || ctx.Err() != nil {
			break
		}
		m.env.Alarms.Raise(AlarmFailing, subject, "the mail server takes no messages: "+err.Error())
		if try == maxTries {
			break
		}
		select {
		case <-time.After(retryAfter):
		case <-ctx.Done():
		}
	}
	m.env.Log.Warn("gave up an e-mail", "error", err)
}

func (m *Mailer) compose(message Message) (*mail.Msg, error) {
	msg := mail.NewMsg(mail.WithNoDefaultUserAgent())
	err := errors.Join(msg.From(m.opts.From), msg.To(message.To...))
	if message.ReplyTo != "" {
		err = errors.Join(err, msg.ReplyTo(message.ReplyTo))
	}
	if err != nil {
		return nil, err
	}
	msg.Subject(Line(message.Subject))
	msg.SetGenHeader("Auto-Submitted", "auto-generated")
	msg.SetBodyString(mail.TypeTextPlain, message.Body)
	return msg, nil
}

func (m *Mailer) try(ctx context.Context, msg *mail.Msg) error {
	ctx, cancel := context.WithTimeout(ctx, tryTimeout)
	defer cancel()
	secure := &tls.Config{ServerName: m.opts.Host, RootCAs: m.opts.Roots, MinVersion: tls.VersionTLS12}
	dial := func(context.Context, string, string) (net.Conn, error) {
		conn, err := m.opts.Dial(ctx, "tcp", net.JoinHostPort(m.opts.Host, strconv.Itoa(int(m.opts.Port))))
		if err != nil {
			return nil, err
		}
		context.AfterFunc(ctx, func() { conn.Close() }) // the library heeds the context only while it dials
		if m.opts.Security == Implicit {
			return tls.Client(conn, secure), nil
		}
		return conn, nil
	}
	options := []mail.Option{mail.WithDialContextFunc(dial), mail.WithTLSConfig(secure), mail.WithTimeout(tryTimeout), mail.WithoutNoop(), mail.WithoutRset()}
	if m.opts.Security != StartTLS {
		options = append(options, mail.WithTLSPolicy(mail.NoTLS))
	}
	if m.opts.Username != "" {
		options = append(options, mail.WithUsername(m.opts.Username), mail.WithPassword(m.opts.Password),
			mail.WithOpportunisticSMTPAuth(mail.SMTPAuthPlain, mail.SMTPAuthLogin, mail.SMTPAuthSCRAMSHA256, mail.SMTPAuthCramMD5))
	}
	client, err := mail.NewClient(m.opts.Host, options...)
	if err != nil {
		return err
	}
	if err := client.DialAndSendWithContext(ctx, msg); !msg.IsDelivered() {
		return err
	}
	return nil
}
