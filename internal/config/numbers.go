package config

import (
	"errors"
	"net/netip"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/service/numbers"
	"github.com/tandem-gw/tandem/internal/store"
)

// Numbers is a table for number translation and portability.
type Numbers struct {
	Operators map[string]string // by the name of an API token

	// These are its DNS server's, which there is only if Listen is valid.
	Listen netip.AddrPort
	Suffix string
	TTL    time.Duration
	Allow  []netip.Prefix
}

func (Numbers) serviceSettings() {}

var numbersType = serviceType{
	keys: []string{"operators", "listen", "suffix", "ttl", "allow"},
	read: (*loader).readNumbers,
}

func (l *loader) readNumbers(s section) ServiceSettings {
	const dnsPort = 53
	listen := s.key("listen")
	n := Numbers{
		Operators: readOperators(s.key("operators")),
		Listen:    read(listen, netip.AddrPort{}, ownAddress(dnsPort)),
		Suffix:    read(s.key("suffix"), "e164.arpa", parseDomain),
		TTL:       read(s.key("ttl"), time.Minute, timeWithin(time.Second, 24*time.Hour)),
		Allow:     readList(s.key("allow").notEmpty("the addresses or prefixes that may ask"), parsePrefix),
	}
	l.claimListener(listen, "UDP", n.Listen)
	l.claimListener(listen, "TCP", n.Listen)
	if listen.absent() {
		for _, key := range []string{"suffix", "ttl", "allow"} {
			s.key(key).onlyWith("listen")
		}
	}
	return n
}

func readOperators(f *field) map[string]string {
	operators := map[string]string{}
	for _, s := range f.sections("operator", "name", "tokens") {
		name := need(s.key("name"), "the operator's name, as in the table", numbers.ParseOperator)
		const what = "the names of its API tokens"
		tokens := s.key("tokens").required(what).notEmpty(what)
		for _, token := range readList(tokens, parseOperatorToken) {
			if other, taken := operators[token]; taken {
				tokens.fail("%q is operator %q's already: give each operator a token of its own", token, other)
			}
			operators[token] = name
		}
	}
	return operators
}

func parseOperatorToken(text string) (string, error) {
	if text == store.LocalToken {
		return "", errors.New(`"local" is the gateway's own token: make another with tandem tokens`)
	}
	if strings.HasPrefix(text, "tandem_") && len(text) > 30 {
		return "", errors.New("this looks like a token's secret: give its name")
	}
	return parseText(text)
}
