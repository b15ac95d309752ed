package config

import (
	"fmt"
	"math"
	"net"
	"net/netip"
	"regexp"
	"strings"
)

func parseIP(text string) (netip.Addr, error) {
	ip, err := netip.ParseAddr(strings.TrimSuffix(strings.TrimPrefix(text, "["), "]"))
	if err != nil || strings.ContainsAny(ip.Zone(), "[]/") { // a zone takes in whatever follows its %
		return ip, fmt.Errorf("%q is not an IP address: write it like 127.0.0.1 or ::1", text)
	}
	return ip.Unmap(), nil
}

// parseHostIP reads an address that packets can be sent to.
func parseHostIP(text string) (netip.Addr, error) {
	ip, err := parseIP(text)
	if err == nil && (ip.IsUnspecified() || ip.IsMulticast()) {
		err = fmt.Errorf("%v is not the address of one host: give the one to send to", ip)
	}
	return ip, err
}

// splitPort takes the port off an address, where it has one.
func splitPort(text string, fallback uint16) (host string, port uint16, err error) {
	host, digits, err := net.SplitHostPort(text)
	if err != nil {
		return text, fallback, nil //nolint:nilerr // with no port, all of it is the host
	}
	if port, err = between[uint16](0, math.MaxUint16)(digits); err != nil {
		return "", 0, fmt.Errorf("port %q does not fit: give a whole number from 1 to %d", digits, math.MaxUint16)
	}
	return host, port, nil
}

func address(defaultPort uint16, parseHost parseFunc[netip.Addr]) parseFunc[netip.AddrPort] {
	return func(text string) (netip.AddrPort, error) {
		host, port, err := splitPort(text, defaultPort)
		if err != nil {
			return netip.AddrPort{}, err
		}
		if host == "" {
			return netip.AddrPort{}, fmt.Errorf("%q has no IP address: put one first, such as 127.0.0.1", text)
		}
		ip, err := parseHost(host)
		return netip.AddrPortFrom(ip, port), err
	}
}

// ownAddress reads an address to bind: it may be a wildcard, and port 0 is any free one.
func ownAddress(defaultPort uint16) parseFunc[netip.AddrPort] { return address(defaultPort, parseIP) }

// farAddress reads an address to send to.
func farAddress(defaultPort uint16) parseFunc[netip.AddrPort] {
	return withPort(address(defaultPort, parseHostIP))
}

func withPort(parse parseFunc[netip.AddrPort]) parseFunc[netip.AddrPort] {
	return func(text string) (netip.AddrPort, error) {
		a, err := parse(text)
		if err == nil && a.Port() == 0 {
			err = fmt.Errorf("%s needs a port: write it like %v", text, netip.AddrPortFrom(a.Addr(), 10000))
		}
		return a, err
	}
}

// parsePrefix reads a network, or an address as a network of one.
func parsePrefix(text string) (netip.Prefix, error) {
	if ip, err := parseIP(text); err == nil {
		return netip.PrefixFrom(ip, ip.BitLen()), nil
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return prefix, fmt.Errorf("%q is not an address or a prefix: write it like 192.0.2.1 or 192.0.2.0/24", text)
	}
	return prefix.Masked(), nil
}

// The last label starts with a letter, so that a mistyped IP address is not taken for a name.
var domainName = regexp.MustCompile(`^([a-z0-9_][a-z0-9_-]{0,62}\.)*[a-z][a-z0-9_-]{0,62}$`)

func parseDomain(text string) (string, error) {
	const longest = 253
	name := strings.ToLower(strings.TrimSuffix(text, "."))
	if len(name) > longest || !domainName.MatchString(name) {
		return "", fmt.Errorf("%q is not a domain name: write it like e164.example.net", text)
	}
	return name, nil
}

// checkFamily reports a local address from which the far one cannot be reached.
func checkFamily(f *field, local, far netip.Addr) {
	if local.IsValid() && far.IsValid() && local.Is4() != far.Is4() {
		f.fail("%v cannot reach %v: use IPv4 for both, or IPv6", local, far)
	}
}
