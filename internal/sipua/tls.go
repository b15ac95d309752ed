package sipua

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
)

// TLSOptions say how we prove ourselves, and whom we believe. A neighbour's certificate is always
// verified.
type TLSOptions struct {
	Certificate *tls.Certificate
	Roots       *x509.CertPool // nil for the system's
	// AskClients has those who connect asked for a certificate. They may have none, but not a bad one.
	AskClients bool
}

type security struct {
	TLSOptions
	server *tls.Config // is made once, since it holds the keys with which sessions are resumed
}

// SetTLS replaces the options for the connections that are made from now on.
func (s *Sockets) SetTLS(o TLSOptions) { s.security.Store(&security{o, o.serverConfig()}) }

func (o TLSOptions) serverConfig() *tls.Config {
	config := o.clientConfig("")
	if o.AskClients {
		config.ClientAuth, config.ClientCAs = tls.VerifyClientCertIfGiven, o.Roots
	}
	return config
}

func (o TLSOptions) clientConfig(name string) *tls.Config {
	config := &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: o.Roots, ServerName: name}
	if o.Certificate != nil {
		config.Certificates = []tls.Certificate{*o.Certificate}
	}
	return config
}

// secure shakes hands on a connection, and returns the certificate that it has verified, if any.
func (s *Sockets) secure(plain net.Conn, flow Flow) (net.Conn, *x509.Certificate, error) {
	var conn *tls.Conn
	if flow.Accepted {
		conn = tls.Server(plain, s.security.Load().server)
	} else {
		conn = tls.Client(plain, s.security.Load().clientConfig(flow.Name))
	}
	ctx, cancel := context.WithTimeout(s.ctx, connectTimeout)
	defer cancel()
	if err := conn.HandshakeContext(ctx); err != nil {
		return nil, nil, fmt.Errorf("TLS with %s: %w", flow.Remote, err)
	}
	if chains := conn.ConnectionState().VerifiedChains; len(chains) > 0 {
		return conn, chains[0][0], nil
	}
	return conn, nil, nil
}

// Certifies reports whether the other end of the flow that a message came on has proved a name.
func (f Flow) Certifies(name string) bool {
	return f.certificate != nil && f.certificate.VerifyHostname(name) == nil
}
