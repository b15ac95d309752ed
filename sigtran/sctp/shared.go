package sctp

import (
	"net/netip"
	"sync"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/userspace"
)

// A port can be bound only once, so the connections and listeners of a process that name the same
// one must share its socket. This table does for them what the kernel does for its own SCTP.
var sharedPorts = struct {
	sync.Mutex
	open map[portKey]*sharedPort
}{open: map[portKey]*sharedPort{}}

type portKey struct {
	by    carrier
	local netip.AddrPort
}

// A sharedPort is a link with its endpoint, open for as long as it has a user.
type sharedPort struct {
	portKey
	endpoint *userspace.Endpoint
	users    int
}

// acquirePort joins the port that already serves local. If there is none, it opens one on bind,
// which is local's address or the wildcard.
func acquirePort(by carrier, local netip.AddrPort, bind netip.Addr) (*sharedPort, error) {
	sharedPorts.Lock()
	defer sharedPorts.Unlock()
	for _, addr := range []netip.Addr{local.Addr(), userspace.Wildcard(local.Addr())} {
		if p := sharedPorts.open[portKey{by, netip.AddrPortFrom(addr, local.Port())}]; p != nil {
			p.users++
			return p, nil
		}
	}
	l, err := openLink(by, netip.AddrPortFrom(bind, local.Port()))
	if err != nil {
		return nil, err
	}
	p := &sharedPort{portKey{by, l.local}, userspace.NewEndpoint(l), 1}
	sharedPorts.open[p.portKey] = p
	return p, nil
}

// retain adds a user, unless the last one has left.
func (p *sharedPort) retain() bool {
	sharedPorts.Lock()
	defer sharedPorts.Unlock()
	if p.users == 0 {
		return false
	}
	p.users++
	return true
}

func (p *sharedPort) release() {
	sharedPorts.Lock()
	defer sharedPorts.Unlock()
	if p.users--; p.users == 0 {
		delete(sharedPorts.open, p.portKey)
		p.endpoint.Close()
	}
}
