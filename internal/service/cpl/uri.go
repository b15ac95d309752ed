package cpl

import (
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// A uri is in the form in which its parts are compared. Only sip, sips and tel ones are taken apart.
type uri struct {
	text                               string // as it was written
	scheme, user, password, host, port string
	tel                                string // the digits of a telephone number
	parameters                         map[string]string
	rest                               string // the headers, or all of another scheme's
}

func parseURI(text string) (u uri) {
	u.text = strings.TrimSpace(text)
	scheme, rest, _ := strings.Cut(u.text, ":")
	switch u.scheme = strings.ToLower(scheme); u.scheme {
	case "tel":
		u.user, _, _ = strings.Cut(rest, ";")
		u.tel = digitsOf(u.user)
	case "sip", "sips":
		u.parseSIP(rest)
	default:
		u.rest = rest
	}
	return u
}

func (u *uri) parseSIP(text string) {
	if account, rest, ok := strings.Cut(text, "@"); ok {
		user, password, _ := strings.Cut(account, ":")
		u.user, u.password, text = unescape(user), unescape(password), rest
	}
	text, u.rest, _ = strings.Cut(text, "?")
	host, parameters, _ := strings.Cut(text, ";")
	if name, port, err := net.SplitHostPort(host); err == nil {
		host, u.port = name, plainPort(port)
	}
	u.host, u.parameters = plainHost(host), map[string]string{}
	for parameter := range strings.SplitSeq(strings.ToLower(parameters), ";") {
		name, value, _ := strings.Cut(parameter, "=")
		u.parameters[name] = unescape(value)
	}
	if number, _, _ := strings.Cut(u.user, ";"); u.parameters["user"] == "phone" || strings.HasPrefix(number, "+") {
		u.tel = digitsOf(number)
	}
}

func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

func plainPort(port string) string { return strings.TrimLeft(strings.TrimSpace(port), "0") }

func plainHost(host string) string {
	host = strings.ToLower(strings.Trim(host, " .[]"))
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.String()
	}
	return host
}

func digitsOf(number string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune("+-.()/ ", r) {
			return -1
		}
		return r
	}, strings.ToUpper(number))
}

// equal is SIP's comparison, in which most parameters count only if both have them.
func (u uri) equal(v uri) bool {
	if u.scheme == "tel" {
		return v.scheme == "tel" && u.tel == v.tel
	}
	return u.scheme == v.scheme && u.user == v.user && u.password == v.password && u.host == v.host && u.port == v.port &&
		strings.EqualFold(u.rest, v.rest) && u.agrees(v) && v.agrees(u)
}

func (u uri) agrees(v uri) bool {
	for name, ours := range u.parameters {
		theirs, both := v.parameters[name]
		if ours != theirs && (both || slices.Contains([]string{"user", "ttl", "method", "maddr", "transport"}, name)) {
			return false
		}
	}
	return true
}
