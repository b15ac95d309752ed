package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/store"
)

const (
	tokenVariable = "TANDEM_TOKEN"
	// Without -c, the configuration is the first of these that exists.
	localConfig, installedConfig = "tandem.yaml", "/etc/tandem/tandem.yaml"

	connectWait, answerWait = 5 * time.Second, time.Minute
)

func configFlag(cmd *cobra.Command, path *string) {
	cmd.PersistentFlags().StringVarP(path, "config", "c", "", "the configuration `file` (default "+localConfig+", then "+installedConfig+")")
}

func findConfig(named string) (string, error) {
	if named != "" {
		return named, nil
	}
	for _, path := range []string{localConfig, installedConfig} {
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			return path, nil
		}
	}
	return "", fmt.Errorf("there is no %s here, and no %s: name the configuration with -c FILE", localConfig, installedConfig)
}

// A remote is the flags that every command on the API has.
type remote struct {
	config, url, tokenFile string
}

// newRemote adds the flags to a command and to those below it.
func newRemote(cmd *cobra.Command) *remote {
	r, f := &remote{}, cmd.PersistentFlags()
	configFlag(cmd, &r.config)
	f.StringVar(&r.url, "url", "", "the gateway's `address`, such as https://gw.example.net:8080 (default: from the configuration)")
	f.StringVar(&r.tokenFile, "token-file", "", "a `file` that holds the token (default: $"+tokenVariable+", then "+store.TokenFile+" in data_dir)")
	f.Bool("json", false, "print JSON")
	return r
}

// run makes a command's RunE.
func (r *remote) run(do func(c *client, out output, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		c, err := r.connect(cmd.Context())
		if err != nil {
			return err
		}
		return do(c, outputOf(cmd), args)
	}
}

// connect reads the configuration unless --url stands alone: the local token is not for other gateways.
func (r *remote) connect(ctx context.Context) (*client, error) {
	transport := &http.Transport{
		DialContext: (&net.Dialer{Timeout: connectWait}).DialContext, TLSHandshakeTimeout: connectWait, ResponseHeaderTimeout: answerWait,
	}
	c := &client{ctx: ctx, url: strings.TrimRight(r.url, "/"), http: &http.Client{
		Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	var contact config.Contact
	if r.url == "" || r.config != "" {
		path, err := findConfig(r.config)
		if err != nil {
			return nil, fmt.Errorf("%w, or the gateway with --url", err)
		}
		if contact, err = config.LoadContact(path); err != nil {
			return nil, err
		}
	}
	var err error
	if c.url == "" {
		c.url, transport.TLSClientConfig, err = reach(contact)
	} else if u, bad := url.Parse(c.url); bad != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		err = fmt.Errorf("--url: %q is not a gateway's address: give one like http://127.0.0.1:8080", r.url)
	}
	if err != nil {
		return nil, err
	}
	c.token, err = r.token(contact.DataDir)
	return c, err
}

func (r *remote) token(dataDir string) (string, error) {
	const otherwise = "give a token with --token-file or " + tokenVariable
	secret := os.Getenv(tokenVariable)
	if r.tokenFile != "" || secret == "" {
		if r.tokenFile == "" && dataDir == "" {
			return "", errors.New("--url needs a token: " + otherwise)
		}
		text, err := os.ReadFile(cmp.Or(r.tokenFile, filepath.Join(dataDir, store.TokenFile)))
		switch {
		case err != nil && r.tokenFile != "":
			return "", fmt.Errorf("--token-file: %w", err)
		case errors.Is(err, fs.ErrNotExist):
			return "", failure{fmt.Errorf("%w: start the gateway, which makes it, or %s", err, otherwise)}
		case err != nil:
			return "", failure{fmt.Errorf("%w: run this as the gateway's user or as root, or %s", err, otherwise)}
		}
		secret = string(text)
	}
	words := strings.Fields(strings.TrimPrefix(secret, "\ufeff"))
	if len(words) != 1 {
		return "", errors.New("a token is one word, with nothing beside it: " + otherwise)
	}
	return words[0], nil
}

func reach(contact config.Contact) (address string, secure *tls.Config, err error) {
	host, port := contact.Listen.Addr(), contact.Listen.Port()
	if port == 0 {
		return "", nil, errors.New("admin: listen has port 0, which is any: give the gateway's address with --url")
	}
	if host == netip.IPv4Unspecified() {
		host = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	} else if host.IsUnspecified() {
		host = netip.IPv6Loopback()
	}
	u := url.URL{Scheme: "http", Host: netip.AddrPortFrom(host, port).String()}
	if contact.Certificate != nil {
		u.Scheme = "https"
		secure, err = trustOnly(contact.Certificate)
	}
	return u.String(), secure, err
}

// trustOnly takes the key of the configuration's own certificate, which need not name the address that
// it is reached at, nor come from an authority that this host knows.
func trustOnly(chain []byte) (*tls.Config, error) {
	block, rest := pem.Decode(chain)
	for block != nil && block.Type != "CERTIFICATE" {
		block, rest = pem.Decode(rest)
	}
	if block == nil {
		return nil, errors.New("admin: certificate holds no certificate: give a PEM file")
	}
	own, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		return nil, fmt.Errorf("admin: certificate: %w", err)
	}
	return &tls.Config{InsecureSkipVerify: true, VerifyConnection: func(s tls.ConnectionState) error {
		if !bytes.Equal(s.PeerCertificates[0].RawSubjectPublicKeyInfo, own.RawSubjectPublicKeyInfo) {
			return errors.New("its certificate is not the configuration's (if that is new, send the gateway SIGHUP)")
		}
		return nil
	}}, nil
}
