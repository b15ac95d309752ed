package sipua

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// An Address is the value of a header such as From, Contact or Route.
type Address struct {
	URI    string
	Tag    string
	Params string // all of the header's own, for Parameter
}

// ParseAddress gives no URI if the value is malformed.
func ParseAddress(value string) Address {
	uri, params, _ := strings.Cut(value, ";")
	if open := indexUnquoted(value, '<'); open >= 0 {
		var closed bool
		if uri, params, closed = strings.Cut(value[open+1:], ">"); !closed {
			return Address{}
		}
	}
	if uri = strings.TrimSpace(uri); !isURI(uri) {
		return Address{}
	}
	tag, _ := Parameter(params, "tag")
	return Address{URI: uri, Tag: tag, Params: params}
}

// isURI reports whether text has a scheme, and can stand in a request line or in angle brackets.
func isURI(text string) bool {
	for i := range len(text) {
		if c := text[i]; c <= ' ' || c == '"' || c == '<' || c == '>' {
			return false
		}
	}
	return strings.Contains(text, ":")
}

// requestURI removes the headers from a URI. A question mark ahead of the host is part of the user.
func requestURI(uri string) string {
	host := strings.IndexByte(uri, '@') + 1
	rest, _, _ := strings.Cut(uri[host:], "?")
	return uri[:host+len(rest)]
}

func isSecure(uri string) bool { return len(uri) > 5 && strings.EqualFold(uri[:5], "sips:") }

// A Hop is where a SIP URI says to send.
type Hop struct {
	Host      string   // without brackets
	Port      uint16   // zero if the URI names none
	Transport Protocol // empty if the URI names none
	loose     bool
}

// ParseHop reports false for a URI that is malformed, or that needs a transport which we lack.
func ParseHop(uri string) (Hop, bool) {
	var u sip.Uri
	if sip.ParseUri(requestURI(uri), &u) != nil || u.Scheme != "sip" && u.Scheme != "sips" || strings.Trim(u.Host, "[]") == "" || u.Port < 0 || u.Port > 0xffff {
		return Hop{}, false
	}
	hop := Hop{Host: strings.Trim(u.Host, "[]"), Port: uint16(u.Port)}
	for _, p := range u.UriParams {
		switch strings.ToLower(p.K) {
		case "transport":
			hop.Transport = Protocol(strings.ToUpper(p.V))
		case "lr":
			hop.loose = true
		}
	}
	if u.Scheme == "sips" {
		named := cmp.Or(hop.Transport, TLS)
		hop.Transport = TLS
		return hop, named == TLS || named == TCP
	}
	return hop, slices.Contains([]Protocol{"", UDP, TCP, TLS}, hop.Transport)
}

// via is the top Via of a message.
type via struct {
	host   string
	port   uint16
	branch string
	rport  bool
}

// parseVia gives no host if the value is malformed.
func parseVia(value string, p Protocol) via {
	head, params, _ := strings.Cut(value, ";")
	_, sentBy := cutSpace(strings.TrimSpace(head[strings.LastIndexByte(head, '/')+1:]))
	v := via{host: sentBy, port: p.port()}
	if colon := strings.LastIndexByte(sentBy, ':'); colon > strings.LastIndexByte(sentBy, ']') {
		port, err := strconv.ParseUint(strings.TrimSpace(sentBy[colon+1:]), 10, 16)
		if err != nil {
			return via{}
		}
		v.host, v.port = strings.TrimSpace(sentBy[:colon]), uint16(port)
	}
	v.host = strings.Trim(v.host, "[]")
	v.branch, _ = Parameter(params, "branch")
	_, v.rport = Parameter(params, "rport")
	return v
}

// stamp notes in a top Via where its request really came from (RFC 3261, 18.2.1; RFC 3581).
func (v via) stamp(value string, source netip.AddrPort) string {
	if host, err := netip.ParseAddr(v.host); err == nil && host == source.Addr() && !v.rport {
		return value
	}
	var b strings.Builder
	for value != "" {
		var part string
		part, value = cutUnquoted(value, ';')
		name, _, _ := strings.Cut(part, "=")
		if name = strings.TrimSpace(name); !strings.EqualFold(name, "rport") && !strings.EqualFold(name, "received") {
			b.WriteString(part)
			b.WriteString(";")
		}
	}
	b.WriteString("received=" + source.Addr().WithZone("").String())
	if v.rport {
		b.WriteString(";rport=" + strconv.Itoa(int(source.Port())))
	}
	return b.String()
}

// Parameter finds a name in a list such as "a=1;b".
func Parameter(params, name string) (string, bool) {
	for params != "" {
		var param string
		param, params = cutUnquoted(params, ';')
		if key, value, _ := strings.Cut(param, "="); strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.TrimSpace(value), true
		}
	}
	return "", false
}

// cutList takes the first of a header's values. Commas in quotes and angle brackets are text.
func cutList(values string) (first, rest string) { return cutUnquoted(values, ',') }

func cutUnquoted(s string, separator byte) (before, after string) {
	if i := indexUnquoted(s, separator); i >= 0 {
		return strings.TrimSpace(s[:i]), strings.TrimSpace(s[i+1:])
	}
	return s, ""
}

// indexUnquoted finds a character that is neither in quotes nor inside angle brackets.
func indexUnquoted(s string, wanted byte) int {
	first := strings.IndexByte(s, wanted)
	if first < 0 || strings.IndexByte(s[:first], '"') < 0 && strings.IndexByte(s[:first], '<') < 0 {
		return first
	}
	var closer byte
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case closer == '"' && c == '\\':
			i++
		case closer != 0:
			if c == closer {
				closer = 0
			}
		case c == wanted:
			return i
		case c == '"':
			closer = '"'
		case c == '<':
			closer = '>'
		}
	}
	return -1
}

func cutSpace(s string) (before, after string) {
	for i := range len(s) {
		if s[i] == ' ' || s[i] == '\t' {
			return s[:i], strings.TrimSpace(s[i:])
		}
	}
	return s, ""
}
