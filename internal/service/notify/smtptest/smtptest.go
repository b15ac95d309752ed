// Package smtptest is a mail server for tests.
package smtptest

import (
	"crypto/tls"
	"encoding/base64"
	"net"
	"net/textproto"
	"strings"
)

// A Delivery is a message, and how it came.
type Delivery struct {
	To        []string
	Data      string
	Encrypted bool
	Login     string // the user and the password
}

// Serve holds one conversation. It offers STARTTLS if it is given the means, and knows no user "nobody".
func Serve(conn net.Conn, startTLS *tls.Config, deliveries chan<- Delivery) {
	defer conn.Close()
	var d Delivery
	_, d.Encrypted = conn.(*tls.Conn)
	text := textproto.NewConn(conn)
	for reply := "220 ready"; text.PrintfLine("%s", reply) == nil; {
		if reply == "220 go ahead" {
			text, d.Encrypted = textproto.NewConn(tls.Server(conn, startTLS)), true
		}
		line, err := text.ReadLine()
		if err != nil {
			return
		}
		reply = "250 ok"
		switch verb, rest, _ := strings.Cut(line, " "); {
		case verb == "EHLO" && startTLS != nil && !d.Encrypted:
			reply = "250-test\r\n250 STARTTLS"
		case verb == "EHLO":
			reply = "250-test\r\n250 AUTH PLAIN"
		case verb == "STARTTLS":
			reply = "220 go ahead"
		case verb == "AUTH":
			login, _ := base64.StdEncoding.DecodeString(strings.TrimPrefix(rest, "PLAIN "))
			reply, d.Login = "235 welcome", strings.TrimSpace(strings.ReplaceAll(string(login), "\x00", " "))
		case verb == "RCPT" && strings.Contains(rest, "nobody@"):
			reply = "550 no such user"
		case verb == "RCPT":
			d.To = append(d.To, strings.Trim(strings.TrimPrefix(rest, "TO:"), "<>"))
		case verb == "DATA" && text.PrintfLine("354 go on") == nil:
			data, _ := text.ReadDotBytes()
			d.Data = string(data)
			deliveries <- d
		case verb == "QUIT":
			reply = "221 bye"
		}
	}
}
