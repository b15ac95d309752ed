package config

import (
	"net/netip"
)

// A listener is a socket that the file has asked for.
type listener struct {
	field    *field
	protocol string
	address  netip.AddrPort
}

// claimListener reports a socket that could not be bound beside an earlier one.
func (l *loader) claimListener(f *field, protocol string, a netip.AddrPort) {
	if !f.sound() || a.Port() == 0 {
		return
	}
	for _, other := range l.listeners {
		if other.protocol == protocol && other.address.Port() == a.Port() && bindingsClash(a.Addr(), other.address.Addr()) {
			f.fail("%s port %d on %v is taken by %s: use another port", protocol, a.Port(), a.Addr(), other.field.path)
			return
		}
	}
	l.listeners = append(l.listeners, listener{f, protocol, a})
}

func bindingsClash(a, b netip.Addr) bool {
	return a == b || a.Is4() == b.Is4() && (a.IsUnspecified() || b.IsUnspecified())
}

// A portBlock is the UDP ports that carry voice at one address.
type portBlock struct {
	field   *field
	address netip.Addr
	ours    bool    // we bind them, where the others we send to
	ports   []Range // ascending
}

// claimVoicePorts reports a block that shares a port with an earlier one.
func (l *loader) claimVoicePorts(b portBlock) {
	for _, other := range l.voicePorts {
		if b.address != other.address && (!b.ours || !other.ours || !bindingsClash(b.address, other.address)) {
			continue
		}
		if port, ok := firstShared(b.ports, other.ports); ok {
			b.field.fail("its ports, %v, meet those of %s, %v, at %v: move one of the two",
				b.span(), other.field.path, other.span(), netip.AddrPortFrom(b.address, uint16(port)))
			return
		}
	}
	l.voicePorts = append(l.voicePorts, b)
}

func (b portBlock) span() Range { return Range{b.ports[0].First, b.ports[len(b.ports)-1].Last} }

// firstShared returns the lowest number that is in both ascending lists.
func firstShared(a, b []Range) (int, bool) {
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0].Last < b[0].First:
			a = a[1:]
		case b[0].Last < a[0].First:
			b = b[1:]
		default:
			return max(a[0].First, b[0].First), true
		}
	}
	return 0, false
}
